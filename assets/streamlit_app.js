// Finds Streamlit's own application object, which is private. The other scripts that need it
// leave the page as Streamlit made it if it has changed.

function streamlitApp() {
  const root = document.querySelector('[data-testid="stApp"]');
  let fiber = root[Object.keys(root).find((name) => name.startsWith("__reactFiber"))];
  while (fiber && !fiber.stateNode?.widgetMgr) fiber = fiber.return;
  return fiber?.stateNode.state?.elements?.getElements ? fiber.stateNode : undefined;
}

// Has `listen` hear each call of a method, before the method itself does.
function before(owner, method, listen) {
  const original = owner[method].bind(owner);
  owner[method] = (...given) => {
    listen(...given);
    return original(...given);
  };
}

// Lists what the server said of each widget on the page.
function widgetsOf(app) {
  const elements = [...app.state.elements.getElements()];
  return elements.map((element) => element[element.type]).filter((widget) => widget?.id);
}

// A widget's id is "$$ID-", a hash, a hyphen and its key. Its container has a class for the key.
const keyOf = (id) => id.split("-").slice(2).join("-");
const classOf = (id) => `st-key-${keyOf(id).trim().replace(/[^\w-]/g, "-")}`;
