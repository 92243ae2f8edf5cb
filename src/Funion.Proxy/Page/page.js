// Keeps everything around the chat in step with the proxy's status.
import { readStatus, useKey } from './api.js';
import { ownJobs } from './chat.js';
import { byId, setItems, setText } from './dom.js';
import { JobView } from './job.js';
import { drawNetwork, showPackets } from './network.js';

const MOST_JOBS = 5;
const jobViews = Array.from({ length: MOST_JOBS }, () => new JobView());
let echoesSeen = null;

const size = bytes => (bytes < 1e9 ? `${(bytes / 1e6).toFixed(1)} MB` : `${(bytes / 1e9).toFixed(1)} GB`);

function showLink(text, online) {
  setText(byId('link'), text);
  byId('link').classList.toggle('online', online);
}

function showModels(names) {
  const select = byId('model');
  const chosen = select.selectedOptions[0]?.textContent;

  // A chosen model that leaves the directory stays chosen, so that a chat never moves to another model unasked.
  const listed = chosen === undefined || names.includes(chosen) ? names : [...names, chosen];
  setItems(select, 'option', listed);
  select.selectedIndex = Math.max(0, listed.indexOf(chosen));
}

function showTraffic(traffic) {
  const echoes = traffic.real_echoes + traffic.cover_echoes;
  setText(byId('sent'), size(traffic.bytes_sent));
  setText(byId('received'), size(traffic.bytes_received));
  setText(byId('cover'), echoes === 0 ? '–' : `${Math.round(100 * traffic.cover_echoes / echoes)}%`);
  setText(byId('daily'), traffic.bytes_per_day === null ? '–' : size(traffic.bytes_per_day));
  showPackets(echoes - (echoesSeen ?? echoes));
  echoesSeen = echoes;
}

function showOtherJobs(jobs) {
  const others = jobs.filter(job => !ownJobs.has(job.number));
  byId('others').hidden = others.length === 0;
  setText(byId('others-title'), `Other jobs on this proxy: ${others.length}`);
  jobViews.forEach((view, index) => {
    view.element.hidden = index >= others.length;
    if (index < others.length) view.show(others[index], others[index].model);
  });
}

async function refresh() {
  try {
    const status = await readStatus();
    byId('unlock').hidden = true;
    showLink(status.gateway === null ? 'Reconnecting' : `Online through ${status.gateway}`, status.gateway !== null);
    setItems(byId('warnings'), 'li', status.warnings);
    showModels(status.models);
    drawNetwork(status.network, status.gateway);
    showTraffic(status.traffic);
    showOtherJobs(status.jobs);
  } catch (error) {
    const locked = error.code === 'invalid_api_key';
    byId('unlock').hidden = !locked;
    showLink(locked ? 'Key missing or wrong' : 'The proxy does not answer', false);
  }
}

async function watch() {
  if (!document.hidden) await refresh();
  setTimeout(watch, 1000);
}

byId('unlock').addEventListener('submit', event => {
  event.preventDefault();
  useKey(byId('key').value);
  byId('key').value = '';
  byId('prompt').focus();
  refresh();
});

byId('jobs').append(...jobViews.map(view => view.element));
watch();
