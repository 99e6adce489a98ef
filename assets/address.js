// Keeps the scenario in the address bar, so that a reload loses nothing. A scenario too large for
// an address waits in this tab's own storage instead. Nothing is kept on the server.
//
// The server forgets a visitor who is disconnected for two minutes. Streamlit then starts a new
// session from the address that the tab was loaded with, which lacks every edit since. So a new
// session is told the present address, and may not write its own until it has heard.

const KEY = "cohortpower";
const CONNECTION = "data-test-connection-state";
const REMINDER_MS = 5000;
const last = (window.cohortpowerAddress ??= { session: null, token: null });

function presentToken(data) {
  const token = new URLSearchParams(location.search).get(data.parameter) ?? last.token;
  return token === data.inTab ? sessionStorage.getItem(KEY) || "" : token;
}

function outdated(data) {
  return last.session !== null && last.session !== data.session && !data.heard;
}

function write(data) {
  if (outdated(data)) return;
  try {
    if (data.store) sessionStorage.setItem(KEY, data.store);
  } catch {
    sessionStorage.removeItem(KEY); // over the browser's quota: better none than an older one
  }
  Object.assign(last, { session: data.session, token: data.token });
  history.replaceState(history.state, "", `${location.pathname}?${data.parameter}=${data.token}`);
}

function read(data, setTriggerValue) {
  const tell = () => setTriggerValue("present", { token: presentToken(data), writer: last.session });
  last.stopReading?.();
  if (data.wanted) tell();
  // Telling as soon as the connection is back has the new session ready for the next edit.
  const app = document.querySelector(`[${CONNECTION}]`);
  const watch = new MutationObserver(() => {
    if (app.getAttribute(CONNECTION) === "CONNECTED") tell();
  });
  if (app) watch.observe(app, { attributeFilter: [CONNECTION] });
  // Only if that went unheard: a second message would bring stale widgets' values as edits.
  const reminder = outdated(data) && setInterval(() => outdated(data) && tell(), REMINDER_MS);
  last.stopReading = () => {
    watch.disconnect();
    clearInterval(reminder);
  };
}

export default function ({ data, setTriggerValue }) {
  if (data.token) write(data);
  else read(data, setTriggerValue);
}
