// Keeps the scenario in the address bar, so that a reload loses nothing. A scenario too large for
// an address waits in this tab's own storage instead. Nothing is kept on the server.

const KEY = "cohortpower";

export default function ({ data, setTriggerValue }) {
  if (data.fetch) {
    setTriggerValue("stored", sessionStorage.getItem(KEY) || "none");
    return;
  }
  try {
    if (data.store) sessionStorage.setItem(KEY, data.store);
  } catch {
    sessionStorage.removeItem(KEY); // over the browser's quota: better none than an older one
  }
  history.replaceState(history.state, "", `${location.pathname}?${data.query}`);
}
