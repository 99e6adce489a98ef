// Gives an input's help without an icon beside its label. The words show when the pointer rests on
// the label or Tab reaches the input, and a screen reader gets them as the input's description.

const LABEL = '[data-testid="stWidgetLabel"] p';
const INPUT = 'input, textarea, [role="radiogroup"]';
const RUN_STATE = "data-test-script-state";
const REST_MS = 450;
const GAP = 8;

function describeInputs(app) {
  for (const { id, help } of widgetsOf(app)) {
    // Help is Markdown, in which `inputs/literal.py` has escaped every mark.
    const words = help?.replace(/\\(.)/g, "$1").replaceAll("\u2060", "") || null;
    for (const input of document.querySelector(`.${classOf(id)}`)?.querySelectorAll(INPUT) ?? []) {
      if (input.ariaDescription !== words) input.ariaDescription = words;
      if (input.getAttribute("aria-describedby") === "") input.removeAttribute("aria-describedby");
    }
  }
}

// A tip stands beside the sidebar, so that it covers no other input, and elsewhere under its own.
function place(tip, widget) {
  const box = widget.getBoundingClientRect();
  const beside = widget.closest('[data-testid="stSidebar"]')?.getBoundingClientRect().right + GAP;
  const [left, top] = beside + tip.offsetWidth < innerWidth ? [beside, box.top] : [box.left, box.bottom];
  const fits = top + tip.offsetHeight + GAP < innerHeight;
  tip.style.left = `${Math.max(Math.min(left, innerWidth - tip.offsetWidth - GAP), 0)}px`;
  tip.style.top = `${fits ? top : (left === beside ? innerHeight : box.top) - tip.offsetHeight - GAP}px`;
}

function offerHelp(app) {
  const tip = Object.assign(document.createElement("div"), { className: "cp-tip", hidden: true });
  tip.ariaHidden = "true"; // the description says the same
  document.body.append(tip);
  document.body.classList.add("cp-tips");
  let resting;
  let describing;
  let tabbed = false;

  function show(target) {
    describeInputs(app);
    const widget = target?.closest(".stElementContainer");
    tip.textContent = widget?.querySelector("[aria-description]")?.ariaDescription ?? "";
    tip.hidden = !tip.textContent;
    if (!tip.hidden) place(tip, widget);
  }

  function hide() {
    clearTimeout(resting);
    if (!tip.hidden) tip.hidden = true;
  }

  addEventListener("pointerover", ({ target }) => {
    clearTimeout(resting);
    const label = target.closest?.(LABEL);
    if (label) resting = setTimeout(show, REST_MS, label);
    else if (target !== tip && !tip.hidden) resting = setTimeout(hide, REST_MS);
  });
  addEventListener("pointerdown", ({ target }) => {
    tabbed = false;
    if (target !== tip && !target.closest?.(LABEL)) hide();
  }, true);
  addEventListener("keydown", ({ key }) => {
    tabbed = key === "Tab";
    hide();
  }, true);
  addEventListener("wheel", hide, { passive: true });
  addEventListener("focusin", ({ target }) => (tabbed ? show(target) : describeInputs(app)));
  const describeSoon = () => {
    clearTimeout(describing);
    describing = setTimeout(() => {
      describeInputs(app);
      // On a slow machine a widget's code may still be loading after the run has ended.
      if (document.querySelector('[data-testid="stSkeleton"]')) describeSoon();
    }, REST_MS);
  };
  new MutationObserver(describeSoon).observe(document.querySelector(`[${RUN_STATE}]`), { attributeFilter: [RUN_STATE] });
  describeSoon();
}

const app = streamlitApp();
if (app && !document.querySelector(".cp-tip")) offerHelp(app);
