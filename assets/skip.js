// The sidebar comes before the menu and the page, so a keyboard needs a way past it.
if (!document.querySelector(".cp-skip")) {
  const targets = {
    "Skip to the menu": "[data-testid=stTopNavSection], [data-testid=stExpandSidebarButton]",
    "Skip to the answer": ".cp-headline",
  };
  const links = Object.assign(document.createElement("nav"), { className: "cp-skip" });
  links.setAttribute("aria-label", "Shortcuts");
  for (const [words, selector] of Object.entries(targets)) {
    const button = Object.assign(document.createElement("button"), { textContent: words });
    button.onclick = () => {
      const target = document.querySelector(selector);
      if (target && target.tabIndex < 0) target.tabIndex = -1;
      target?.focus();
    };
    links.append(button);
  }
  document.body.prepend(links);

  // Streamlit draws open menus and tips outside every landmark.
  const overlays = document.getElementById("stFloatingOverlayPortal");
  overlays?.setAttribute("role", "region");
  overlays?.setAttribute("aria-label", "Menus and tips");
}
