// Requests to the server. Of each kind only the newest counts: an older one is cancelled, and
// nothing more of its answer is passed on.

const token = new URLSearchParams(location.search).get("token");
const tab = Math.random().toString(36).slice(2);
const running = new Map();
let count = 0;

export const connection = new EventTarget(); // tells of "lost", "refused" and "answered"

export function address(path, values = {}) {
  return `${path}?${new URLSearchParams({ ...values, token })}`;
}

export function cancel(...kinds) {
  for (const kind of kinds) {
    running.get(kind)?.abort();
    running.delete(kind);
  }
}

// Gives each part of the answer to `take`. Resolves to {done}, {error}, {lost} or {cancelled}.
export async function ask(kind, request, take) {
  cancel(kind);
  const control = new AbortController();
  const { signal } = control;
  running.set(kind, control);
  const body = JSON.stringify({ ...request, tab, number: ++count });
  try {
    for await (const part of partsOf(address(`answers/${kind}`), body, signal)) {
      if (signal.aborted) break;
      if (part.done || part.error || part.cancelled) return part;
      await take(part);
    }
  } finally {
    if (running.get(kind) === control) running.delete(kind);
  }
  return signal.aborted ? { cancelled: true } : { lost: true };
}

// Resolves to {name}, {error} or {lost}.
export async function upload(file) {
  for await (const part of partsOf(address("files", { name: file.name }), file)) return part;
  return { lost: true };
}

// An answer is lines of JSON. It ends early if the connection does.
async function* partsOf(url, body, signal) {
  try {
    const response = await fetch(url, { method: "POST", body, signal });
    if (response.status === 403) return void connection.dispatchEvent(new Event("refused"));
    connection.dispatchEvent(new Event("answered"));
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    for (let read = await reader.read(); !read.done; read = await reader.read()) {
      const lines = (rest + read.value).split("\n");
      rest = lines.pop();
      for (const line of lines) yield JSON.parse(line);
    }
    if (rest) yield JSON.parse(rest);
  } catch {
    // the same as an answer that stops short
  }
  if (!signal?.aborted) connection.dispatchEvent(new Event("lost"));
}
