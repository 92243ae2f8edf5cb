// Uses a proxy through OpenAI's SDK, and prints the answer that it got. Usage: node sdk.js URL
import assert from 'node:assert/strict';
import OpenAI from 'openai';

const client = new OpenAI({ baseURL: new URL('v1', process.argv[2]).href, apiKey: 'unused', maxRetries: 0 });
const [{ id: model }] = (await client.models.list()).data;
assert.equal((await client.models.retrieve(model)).id, model);

const request = { model, temperature: 0, messages: [{ role: 'user', content: 'What is a mixnet?' }] };
const [whole, streamed, completion] = await Promise.all([
  client.chat.completions.create(request),
  client.chat.completions.stream({ ...request, stream_options: { include_usage: true } }).finalChatCompletion(),
  client.completions.create({ model, prompt: 'A mixnet is', max_tokens: 3 }),
]);
assert.equal(streamed.choices[0].message.content, whole.choices[0].message.content);
assert.deepEqual(streamed.usage, whole.usage);
assert.deepEqual([whole.choices[0].finish_reason, streamed.choices[0].finish_reason], ['stop', 'stop']);
assert.ok(completion.object === 'text_completion' && completion.usage.completion_tokens <= 3);

const refuses = (change, type, code) =>
  assert.rejects(client.chat.completions.create({ ...request, ...change }), error => error instanceof type && error.code === code);
await refuses({ model: 'gpt-4o' }, OpenAI.NotFoundError, 'model_not_found');
await refuses({ n: 2 }, OpenAI.BadRequestError, 'unsupported_value');
await refuses({ max_tokens: 1_000_000, stream: true }, OpenAI.BadRequestError, 'context_length_exceeded');
await assert.rejects(client.models.list({ headers: { Origin: 'http://localhost:1' } }), OpenAI.PermissionDeniedError);

process.stdout.write(whole.choices[0].message.content);
