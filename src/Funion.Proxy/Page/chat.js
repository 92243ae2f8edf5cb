// The conversation. It lives in these variables and nowhere else.
import { Refusal, runJob } from './api.js';
import { byId, copyOf } from './dom.js';
import { JobView } from './job.js';

const prompt = byId('prompt');
let messages = [];
let running = null;

/** The numbers of this page's jobs, which the list of other jobs leaves out. */
export const ownJobs = new Set();

function setRunning(controller) {
  running = controller;
  const onButton = [byId('send'), byId('stop')].includes(document.activeElement);
  byId('send').hidden = controller !== null;
  byId('stop').hidden = controller === null;
  if (onButton) prompt.focus();
}

function addTurn(text) {
  const turn = copyOf('turn');
  const view = new JobView();
  turn.querySelector('.question').textContent = text;
  turn.querySelector('.reply').append(view.element);
  byId('welcome').hidden = true;
  byId('turns').append(turn);
  return { turn, view, answer: turn.querySelector('.answer') };
}

function explain(error) {
  if (error instanceof Refusal) return error.message;
  return error.name === 'AbortError' ? 'Stopped. What was already sent cannot be called back.' : 'The proxy stopped answering. Start it again.';
}

async function ask(text) {
  const { turn, view, answer } = addTurn(text);
  const asked = [...messages, { role: 'user', content: text }];
  const raw = byId('raw').checked;
  const job = { model: byId('model').selectedOptions[0]?.textContent, ...(raw ? { prompt: text } : { messages: asked }) };
  setRunning(new AbortController());
  byId('scroll').scrollTop = byId('scroll').scrollHeight;
  try {
    const result = await runJob(job, progress => {
      ownJobs.add(progress.number);
      view.show(progress);
    }, running.signal);
    answer.textContent = raw ? text + result.text : result.text;
    view.finish(result);
    if (!raw) messages = [...asked, { role: 'assistant', content: result.text }];
  } catch (error) {
    answer.textContent = explain(error);
    answer.classList.add('failed');
    view.fail();
    if (turn.isConnected) prompt.value ||= text;
  } finally {
    setRunning(null);
    byId('scroll').scrollTop = turn.offsetTop - 12;
  }
}

byId('ask').addEventListener('submit', event => {
  event.preventDefault();
  const text = prompt.value;
  if (running === null && text.trim() !== '') {
    prompt.value = '';
    ask(text);
  }
});

prompt.addEventListener('keydown', event => {
  if (event.key === 'Enter' && !event.shiftKey && !event.isComposing) {
    event.preventDefault();
    byId('ask').requestSubmit();
  }
});

byId('stop').addEventListener('click', () => running?.abort());

byId('clear').addEventListener('click', () => {
  running?.abort();
  messages = [];
  byId('turns').replaceChildren();
  byId('welcome').hidden = false;
  prompt.focus();
});

for (const example of byId('examples').children) {
  example.addEventListener('click', () => {
    prompt.focus();
    if (running === null) ask(example.textContent);
  });
}
