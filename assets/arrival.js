// Asks the server to go on, once the page's widgets and first chart are drawn.

const PATIENCE_MS = 15000;

export default function ({ data, setTriggerValue }) {
  if (window.cohortpowerResumed === data.paused) return undefined; // it lingers through the next run
  const start = performance.now();
  const timer = setInterval(() => {
    const waiting = document.querySelector('[data-testid="stSkeleton"], .cp-plot[aria-busy="true"]');
    if (waiting && performance.now() - start < PATIENCE_MS) return;
    clearInterval(timer);
    window.cohortpowerResumed = data.paused;
    setTriggerValue("loaded", true);
  }, 50);
  return () => clearInterval(timer);
}
