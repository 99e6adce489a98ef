// Keeps the visitor's edits and the server's answers in order. `inputs/edits.py` is the other half.
//
// Each edit gets a number, and each run of the page begins by saying which number it has heard.
// Streamlit has no public way to tell her edits from the server's, so `connect` wraps three of its
// private methods. tests/browser/test_slow_server.py fails if they change.

const LINK = '[data-testid="stPageLink-NavLink"], [data-testid^="stTopNav"][href], '
  + '[data-testid="stSidebarNavLink"]';
const EXPORT = '.stDownloadButton button, .cp-downloads button, [data-testid="stCode"] button';
const POLL_MS = 30;

const edits = (window.cohortpowerEdits ??= {
  numbers: new Map(), // the number of the last edit to each widget, by the widget's id
  last: 0,
  heard: 0, // the last edit known to the run whose messages are arriving
  drawn: 0, // the same, once that run has begun to appear on the screen
  connected: false,
});

function numberEdit({ id, formId }, { fromUser, triggerRerun }) {
  if (formId || !(triggerRerun ?? fromUser)) return;
  edits.last = Math.max(edits.last + 1, Date.now());
  edits.numbers.set(id, edits.last);
}

function listEdits({ rerunScript }, id) {
  if (!rerunScript) return;
  const unheard = [...edits.numbers].filter(([, number]) => number > edits.heard);
  const made = unheard.map(([widget, number]) => [number, keyOf(widget)]);
  rerunScript.widgetStates ??= { widgets: [] };
  rerunScript.widgetStates.widgets.push({ id, jsonValue: JSON.stringify({ made }) });
}

// A widget reads `setValue` when React gets round to it, and she may edit it until then.
function screenAnswer({ newElement }, id) {
  const widget = newElement?.[newElement.type];
  if (widget?.id === id) edits.heard = Math.max(edits.heard, JSON.parse(widget.json).heard);
  if (!widget?.setValue) return;
  const { heard } = edits;
  const inHand = () => edits.numbers.get(widget.id) > heard
    || edits.grabbed?.classList.contains(classOf(widget.id));
  let unused = true;
  Object.defineProperty(widget, "setValue", {
    get: () => (unused &&= !inHand()),
    set: (value) => { unused = value; },
  });
}

// The page may be drawn anew while a click waits, so a button with a key is looked up again.
function finder(control) {
  const classes = [...(control.closest(".stElementContainer")?.classList ?? [])];
  const key = control.matches(".stDownloadButton *") && classes.find((name) => name.startsWith("st-key-"));
  return () => (key ? document.querySelector(`.${key} button`) : control);
}

function isCurrent(control) {
  if (!control || edits.drawn < edits.last) return false;
  return control.matches(LINK) || !(control.disabled || control.closest('[data-stale="true"]'));
}

// A link or a download waits for the edits before it, such as that of the box that the click left.
function holdClick(event) {
  const control = event.target.closest(`${LINK}, ${EXPORT}`);
  if (!control || event.ctrlKey || event.metaKey || isCurrent(control)) return;
  event.preventDefault();
  event.stopPropagation();
  const [find, page] = [finder(control), location.pathname];
  if (control.ariaBusy) return;
  control.ariaBusy = "true";
  const waiting = setInterval(() => {
    if (location.pathname === page && !isCurrent(find())) return;
    clearInterval(waiting);
    control.ariaBusy = null;
    if (location.pathname === page) find().click();
  }, POLL_MS);
}

function connect(key) {
  const app = streamlitApp();
  if (!(app?.widgetMgr.createWidgetState && app.sendBackMsg && app.handleDeltaMsg)) return;
  const { id } = widgetsOf(app).find((widget) => keyOf(widget.id) === key);
  before(app.widgetMgr, "createWidgetState", numberEdit);
  before(app, "sendBackMsg", (message) => listEdits(message, id));
  before(app, "handleDeltaMsg", (delta) => screenAnswer(delta, id));
  addEventListener("click", holdClick, true);
  addEventListener("pointerdown", ({ target }) => {
    edits.grabbed = target.closest(".stSlider")?.closest(".stElementContainer");
  }, true);
  for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => { edits.grabbed = null; });
}

export default function ({ data }) {
  edits.drawn = Math.max(edits.drawn, data.heard);
  if (!edits.connected) connect(data.key);
  edits.connected = true;
}
