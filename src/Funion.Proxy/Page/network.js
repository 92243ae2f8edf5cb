// A drawing of the directory. The proxy never tells the page a route.
import { byId } from './dom.js';

const MOST_DRAWN = 6;
const MOST_PACKETS = 16;
const MIDDLE = 78;

const svg = byId('network');
const stillness = matchMedia('(prefers-reduced-motion: reduce)');
let drawn = null;
let hops = [];

function add(tag, attributes, parent = svg) {
  const element = document.createElementNS(svg.namespaceURI, tag);
  Object.entries(attributes).forEach(([name, value]) => element.setAttribute(name, value));
  return parent.appendChild(element);
}

function column(x, kind, names, { middle = MIDDLE, height = 116, most = MOST_DRAWN } = {}) {
  const shown = names.slice(0, most);
  const step = Math.min(56, height / shown.length);
  return shown.map((name, index) => ({ x, y: middle + step * (index - (shown.length - 1) / 2), kind, name }));
}

function connect(from, to, kind = '') {
  from.forEach(a => to.forEach(b => add('line', { x1: a.x, y1: a.y, x2: b.x, y2: b.y, class: kind })));
}

function label(x, y, text, kind = '') {
  add('text', { x, y, class: kind }).textContent = text;
}

const counted = (names, one) => `${names.length} ${one}${names.length === 1 ? '' : 's'}`;

export function drawNetwork(network, gateway) {
  const state = JSON.stringify([network, gateway]);
  if (state === drawn) return;
  drawn = state;
  hops = [];
  svg.replaceChildren();
  if (network === null) {
    svg.setAttribute('aria-label', 'No directory yet');
    label(210, MIDDLE, 'No directory yet');
    return;
  }

  const you = column(16, 'you', ['You']);
  const gateways = column(74, 'gateway', network.gateways.toSorted((a, b) => (b === gateway) - (a === gateway)));
  const own = gateways.filter(node => node.name === gateway);
  const layers = network.layers.map((names, index) => column(136 + 58 * index, 'mix', names));
  const storage = column(318, 'storage', network.storage_couriers, { middle: 48, height: 58, most: 3 });
  const compute = column(318, 'compute', network.compute_couriers, { middle: 112, height: 58, most: 3 });
  const replicas = column(392, 'replica', network.replicas);
  const columns = [gateways, ...layers, [...storage, ...compute]];
  columns.slice(1).forEach((next, index) => connect(columns[index], next));
  connect(storage, replicas);
  connect(you, own, 'own');
  for (const { x, y, kind, name } of [...you, ...columns.flat(), ...replicas]) {
    add('title', {}, add('circle', { cx: x, cy: y, r: 7, class: `node ${kind}` })).textContent = name;
  }

  const captions = [
    [74, 158, counted(network.gateways, 'gateway')],
    [194, 158, `${network.layers.flat().length} mixes, ${counted(network.layers, 'layer')}`],
    [318, 14, `${network.storage_couriers.length} storage`, 'storage'],
    [318, 158, `${network.compute_couriers.length} compute`, 'compute'],
    [390, 158, counted(network.replicas, 'replica')],
  ];
  label(16, 158, 'You');
  captions.forEach(caption => label(...caption));
  svg.setAttribute('aria-label', captions.map(caption => caption[2]).join(', '));
  hops = [you, own, ...columns.slice(1)];
}

/** Sends dots out and back, spread over the next second. */
export function showPackets(count) {
  if (stillness.matches || hops.length === 0 || hops.some(nodes => nodes.length === 0)) return;
  const any = nodes => nodes[Math.floor(Math.random() * nodes.length)];
  for (let left = Math.min(count, MOST_PACKETS - svg.querySelectorAll('.packet').length); left > 0; left--) {
    const route = [...hops, ...hops.slice(0, -1).reverse()].map(any);
    const dot = add('circle', { r: 3, class: 'packet' });
    const frames = route.map(({ x, y }) => ({ transform: `translate(${x}px, ${y}px)` }));
    dot.animate(frames, { duration: 3000, delay: Math.random() * 1000, fill: 'both' }).onfinish = () => dot.remove();
  }
}
