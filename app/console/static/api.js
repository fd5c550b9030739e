// Calls the public API. Paths are relative, so the console works behind a proxy's prefix.

import { h } from "./dom.js";
import { t } from "./words.js";

const KEY = "alishan.key";
const ROLES = ["viewer", "analyst", "admin"];

export const session = { caller: null, onRefused: () => {} };

export class Problem extends Error {
  constructor({ detail, status, field }) {
    super(detail);
    Object.assign(this, { status, field });
  }
}

export const can = (role) => ROLES.indexOf(session.caller?.role) >= ROLES.indexOf(role);

const storedKey = () => sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY);

export function keepKey(key, remember) {
  (remember ? localStorage : sessionStorage).setItem(KEY, key);
}

export function forgetKey() {
  for (const storage of [sessionStorage, localStorage]) storage.removeItem(KEY);
}

/** A template tag that escapes what is put into a path. */
export const path = (parts, ...values) => String.raw(parts, ...values.map(encodeURIComponent));

export function query(values) {
  const pairs = Object.entries(values).flatMap(([name, x]) => [x].flat().map((y) => [name, y]));
  const text = new URLSearchParams(pairs.filter(([, x]) => x != null && x !== "")).toString();
  return text && `?${text}`;
}

async function call(route, { method = "GET", body, signal, key } = {}) {
  const sent = key ?? storedKey();
  // The console's language, which need not be the browser's.
  const headers = { "Accept-Language": document.documentElement.lang };
  if (sent) headers.Authorization = `Bearer ${sent}`;
  if (body && !(body instanceof FormData)) {
    headers["Content-Type"] = "application/json";
    body = JSON.stringify(body);
  }
  let reply;
  try {
    reply = await fetch(`v1/${route}`, { method, headers, body, signal });
  } catch (error) {
    if (signal?.aborted) throw error;
    throw new Problem({ detail: t("The server cannot be reached."), status: 0 });
  }
  if (reply.ok) return reply;
  // A proxy's error is not a problem document.
  const told = await reply.json().catch(() => ({}));
  const detail = told.detail ?? t("The server answered {status}.", reply);
  const problem = new Problem({ ...told, detail, status: reply.status });
  if (reply.status === 401 && session.caller) session.onRefused(problem);
  throw problem;
}

export const get = async (route, options) => (await call(route, options)).json();

export const post = (route, body, options) => get(route, { ...options, method: "POST", body });

export const remove = (route) => call(route, { method: "DELETE" });

/** The meaning of each series of a run. The server works out those that its result lacks. */
export const getMeanings = (id, options) => get(path`runs/${id}/meanings`, options);

/** A run's result to draw, in which every series has a meaning. */
export async function getResult(id, options) {
  const asked = [get(path`runs/${id}/result`, options), getMeanings(id, options)];
  const [result, meanings] = await Promise.all(asked);
  for (const [name, item] of Object.entries(result.series)) item.meaning = meanings[name];
  return result;
}

export async function getAll(route, filters = {}) {
  const items = [];
  let cursor = null;
  do {
    const page = await get(route + query({ ...filters, limit: 500, cursor }));
    items.push(...page.items);
    cursor = page.next;
  } while (cursor);
  return items;
}

/** Through fetch, because a plain link could not send the key. */
export async function download(route) {
  const reply = await call(route);
  const name = reply.headers.get("Content-Disposition")?.match(/UTF-8''(.+)/)?.[1];
  saveFile(await reply.blob(), decodeURIComponent(name));
}

export function saveFile(blob, name) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export const isUnfinished = (item) => ["waiting", "queued", "running"].includes(item.status);
