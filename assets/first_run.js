// Asks the server to go on, once the page's widgets and first chart are drawn.

const PATIENCE_MS = 15000;
const UNREADY = '[data-testid="stSkeleton"], input:focus, '
  + '[class*="st-key-chart-"]:not(:has(.cp-plot[aria-busy="false"]))';
// Asking once a later run has begun would bring the widgets' earlier values back as edits.
const OVERTAKEN = ':is(.st-key-first-run, .st-key-first-chart)[data-stale="true"]';

export default function ({ data, setTriggerValue }) {
  if (window.cohortpowerResumed === data.paused) return undefined; // it lingers through the next run
  const start = performance.now();
  const timer = setInterval(() => {
    // A run would overwrite what the visitor is typing, and their entry starts one anyway.
    const overtaken = document.querySelector(OVERTAKEN);
    if (!overtaken && document.querySelector(UNREADY) && performance.now() - start < PATIENCE_MS) return;
    clearInterval(timer);
    window.cohortpowerResumed = data.paused;
    if (!overtaken) setTriggerValue("loaded", true);
  }, 50);
  return () => clearInterval(timer);
}
