// One job's five echoes and its countdown to the bucket's edge.
import { copyOf, setText } from './dom.js';

const seconds = value => `${value.toFixed(1)} s`;

function describeEdge({ until_edge_seconds: left, bucket_seconds: bucket }) {
  if (left === null) return 'Waiting for send slots';
  return left > 0 ? `Bucket edge in about ${seconds(left)}` : `Past the edge of its ${seconds(bucket)} bucket`;
}

export class JobView {
  element = copyOf('job');

  show(progress, label = '') {
    const retry = progress.retry_reason ? `Attempt ${progress.attempt}, as ${progress.retry_reason}` : '';
    this.#setEchoes(progress.echoes);
    this.#setTiming([label, describeEdge(progress), retry], progress.elapsed_seconds);
  }

  finish(result) {
    this.#setEchoes(Array(5).fill('done'));
    this.#setTiming([
      `${result.token_ids.length} tokens${result.finish_reason === 'length' ? ', cut at the limit' : ''}`,
      `${seconds(result.bucket_seconds)} bucket`,
      result.attempts > 1 ? `${result.attempts} attempts` : '',
    ], result.total_seconds);
  }

  fail() {
    this.element.classList.add('ended');
    setText(this.element.querySelector('.edge'), '');
  }

  #setEchoes(states) {
    this.element.querySelectorAll('li').forEach((echo, index) => {
      echo.className = states[index];
      setText(echo.lastElementChild, ` ${states[index]}`);
    });
  }

  #setTiming(parts, elapsed) {
    setText(this.element.querySelector('.edge'), parts.filter(Boolean).join(' · '));
    setText(this.element.querySelector('.elapsed'), seconds(elapsed));
  }
}
