"""The explorer's page in a browser, worked as a person would."""

import time

from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.ui import Select

IS_BUSY = """
const find = (selector) => document.querySelector(selector);
const busy = [...document.querySelectorAll('[aria-busy=true]')];
return Boolean(find('#loading') || (busy.some((n) => n.checkVisibility()) && !find('.outdated')));
"""


class Page:
    def __init__(self, browser, address):
        self.browser = browser
        browser.get("about:blank")
        browser.get(address)
        self.settle()

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def text(self, selector):
        return " ".join(self.find(selector).get_attribute("textContent").split())

    def run(self, script, *arguments):
        return self.browser.execute_script(script, *arguments)

    def wait(self, is_so, seconds=150):
        """Long enough for a kernel to compile on a busy machine."""
        end = time.monotonic() + seconds
        while not (found := is_so()):
            assert time.monotonic() < end, "The page never got there."
            time.sleep(0.02)
        return found

    def settle(self):
        self.wait(lambda: not self.run(IS_BUSY))

    def reach(self, element):
        self.run("arguments[0].scrollIntoView({block: 'center'})", element)
        return element

    def press(self, label):
        found = self.browser.find_elements(
            "xpath",
            f'//*[self::button or self::summary][starts-with(normalize-space(), "{label}")]',
        )
        self.reach(next(each for each in found if each.is_displayed())).click()
        self.settle()

    def field(self, path):
        return self.find(f'[data-id="{path}"] input')

    def slider(self, path):
        return self.find(f'[data-id="{path}"] [type=range]')

    def type(self, path, text):
        self.field(path).send_keys(Keys.CONTROL, "a", Keys.NULL, text, Keys.ENTER)
        self.settle()

    def choose(self, selector, label):
        Select(self.find(selector)).select_by_visible_text(label)
        self.settle()

    def pointer(self):
        return ActionChains(self.browser, duration=0)

    def mouse(self, event, element, offset=0):
        """Beside the element's middle. Selenium lets a slider go between two of its own calls."""
        box = self.run("return arguments[0].getBoundingClientRect().toJSON()", element)
        place = {"x": box["x"] + box["width"] / 2 + offset, "y": box["y"] + box["height"] / 2}
        buttons = {"button": "left", "buttons": int(event != "mouseReleased"), "clickCount": 1}
        self.browser.execute_cdp_cmd("Input.dispatchMouseEvent", {"type": event} | place | buttons)

    def curve(self, name):
        traces = "return document.querySelector('#curves .plot').data"
        return self.run(f"{traces}.findLast((trace) => trace.name === arguments[0]).y", name)
