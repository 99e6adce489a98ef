"""A slow network between a page and its server, whose delays last as long as a test wants."""

from streamlit.proto.ForwardMsg_pb2 import ForwardMsg


class Lane:
    """The messages that travel one way."""

    def __init__(self):
        self.held = None

    def carry(self, end, message):
        if self.held is None:
            end.send(message)
        else:
            self.held.append((end, message))

    def hold(self):
        self.held = []

    def release(self):
        while self.held:
            end, message = self.held.pop(0)
            end.send(message)
        self.held = None


class Relay:
    """Stands in the page's websocket. Make it before the page is visited."""

    def __init__(self, page):
        self.page, self.edits, self.answers = page, Lane(), Lane()
        page.route_web_socket("**/_stcore/stream*", self._connect)

    def _connect(self, browser):
        server = browser.connect_to_server()
        server.on_message(lambda message: self.answers.carry(browser, message))
        browser.on_message(lambda message: self.edits.carry(server, message))

    def wait_for_whole_answer(self):
        """Wait until the answers that are held reach the end of a run."""
        for _ in range(1200):
            if any(
                ForwardMsg.FromString(m).HasField("script_finished") for _, m in self.answers.held
            ):
                return
            self.page.wait_for_timeout(50)
        raise TimeoutError("the server did not answer")
