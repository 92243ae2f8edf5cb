// Calls to the proxy that served this page.

let key = null;

export class Refusal extends Error {
  constructor({ message, code }) {
    super(message);
    this.code = code;
  }
}

export function useKey(value) {
  key = value;
}

async function call(path, init) {
  const response = await fetch(`funion/v1/${path}`, { ...init, headers: key ? { Authorization: `Bearer ${key}` } : {} });
  if (!response.ok) {
    throw new Refusal((await response.json()).error);
  }

  return response;
}

export async function readStatus() {
  return (await call('status', { signal: AbortSignal.timeout(10_000) })).json();
}

/** Resolves to the job's result. Aborting the signal cancels the job. */
export async function runJob(job, onProgress, signal) {
  const response = await call('jobs', { method: 'POST', body: JSON.stringify(job), signal });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unread = '';
  for (let part; !(part = await reader.read()).done;) {
    const events = (unread + part.value).split('\n\n');
    unread = events.pop();
    for (const event of events) {
      const { progress, result, error } = JSON.parse(event.slice('data: '.length));
      if (error) throw new Refusal(error);
      if (result) return result;
      if (progress) onProgress(progress);
    }
  }

  throw new Error('The stream ended without a result.');
}
