// Reads what packing.py writes.
const ARRAYS = { u1: Uint8Array, i1: Int8Array, i2: Int16Array, i4: Int32Array, f8: Float64Array };

async function unpack(script) {
  const zipped = Uint8Array.from(atob(script.textContent), (character) => character.charCodeAt(0));
  const stream = new Blob([zipped]).stream().pipeThrough(new DecompressionStream("gzip"));
  const whole = await new Response(stream).arrayBuffer();
  const start = 4 + new DataView(whole).getUint32(0, true);
  const read = ([kind, from, to]) => new ARRAYS[kind](whole.slice(start + from, start + to));
  return JSON.parse(new TextDecoder().decode(whole.slice(4, start)), (_, own) => {
    if (own?.$ === "numbers") return inRows(numbers(own, read), own.shape);
    if (own?.$ === "labels") return inRows(spell(own), own.shape);
    if (own?.$ === "dates") return own.values.map(date);
    return own;
  });
}

function size(shape) {
  return shape.reduce((product, length) => product * length, 1);
}

function inRows(values, [rows, columns]) {
  if (columns === undefined) return values;
  return Array.from({ length: rows }, (_, row) => values.slice(row * columns, (row + 1) * columns));
}

function numbers({ shape, known, values, steps, first, unit, scale = 1 }, read) {
  let sum = first;
  const found = Array.from(read(values ?? steps), (own) => (values ? own : (sum += own * unit) / scale));
  if (!known) return found;
  const bits = read(known);
  let next = 0;
  return Array.from({ length: size(shape) }, (_, at) => ((bits[at >> 3] >> (at & 7)) & 1 ? found[next++] : null));
}

function date(milliseconds) {
  return milliseconds === null ? null : new Date(Math.round(milliseconds)).toISOString().slice(0, -1);
}

function clock(time, to) {
  const seconds = Math.abs(time);
  const fields = [seconds / 3600, (seconds / 60) % 60, seconds % 60].slice(0, to === "seconds" ? 3 : 2);
  return (time < 0 ? "-" : "") + fields.map((own) => String(Math.floor(own)).padStart(2, "0")).join(":");
}

function spell({ parts, shape }) {
  const withCommas = new Intl.NumberFormat("en-US");
  const text = (part, at) => {
    if (typeof part === "string") return part;
    if (part.names) return part.names[part.values[at]];
    return part.clock ? clock(part.values[at], part.clock) : withCommas.format(part.values[at]);
  };
  return Array.from({ length: size(shape) }, (_, at) => parts.map((part) => text(part, at)).join(""));
}
