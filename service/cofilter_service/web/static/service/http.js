// Requests to the service. Every path is relative, so the page works under any prefix.
import { storedKey } from "./key.js";

/** A failed request, with the service's problem details. */
export class Problem extends Error {
  constructor({ type = "", title, detail, status, parts }) {
    super(detail);
    Object.assign(this, { type, title, detail, status, parts });
  }
}

function unreachable() {
  const detail = "Check your connection and that CoFilter is running, then try again.";
  return new Problem({ title: "The service cannot be reached", detail, status: 503 });
}

function problemFrom(status, text) {
  try {
    const details = JSON.parse(text);
    if (details.title && details.detail) return new Problem(details);
  } catch {
    // A proxy's own error page is not JSON.
  }
  const advice = status === 413 ? "Its size limit is too low for this file." : "Try again shortly.";
  const detail = `A server in front of CoFilter answered with HTTP ${status}. ${advice}`;
  return new Problem({ title: "The request failed", detail, status });
}

function authorization(key) {
  return key ? { Authorization: `Bearer ${key}` } : {};
}

export async function send(path, { method = "GET", json, signal, key = storedKey() } = {}) {
  const headers = { ...authorization(key), ...(json && { "Content-Type": "application/json" }) };
  const body = json && JSON.stringify(json);
  const response = await fetch(path, { method, headers, body, signal, cache: "no-store" }).catch(
    () => {
      throw signal?.aborted ? signal.reason : unreachable();
    },
  );
  if (!response.ok) throw problemFrom(response.status, await response.text());
  return response;
}

/** Posts a file with XMLHttpRequest, since fetch does not tell how far an upload is. */
export function sendFile(path, file, { signal, onProgress }) {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const request = new XMLHttpRequest();
    request.open("POST", path);
    const headers = { ...authorization(storedKey()), "Content-Type": "application/octet-stream" };
    for (const header of Object.entries(headers)) request.setRequestHeader(...header);
    request.upload.onprogress = ({ loaded }) => onProgress(loaded);
    request.onabort = () => reject(signal.reason);
    request.onerror = () => reject(unreachable());
    request.onload = () =>
      request.status < 300
        ? resolve(request.responseText)
        : reject(problemFrom(request.status, request.responseText));
    signal.addEventListener("abort", () => request.abort());
    request.send(file);
  });
}
