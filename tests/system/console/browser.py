"""Works the console as an operator. Usage: browser.py CHROMIUM CONSOLE_URL TOKEN USER_ID"""

import sys

from playwright.sync_api import Browser, Page, expect, sync_playwright

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--no-proxy-server",
]


def sign_in(page: Page, url: str, token: str) -> None:
    page.goto(url)
    page.get_by_label("Operator token").fill(token)
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()
    expect(page).to_have_url(url)


def act(page: Page, button: str, reason: str, outcome: str) -> None:
    page.get_by_role("button", name=button, exact=True).click()
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Reason").fill(reason)
    dialog.get_by_role("button", name=button).click()
    expect(page.get_by_role("status")).to_contain_text(outcome)


def find_by_keyboard(page: Page, user_id: str) -> None:
    page.keyboard.press("/")
    page.keyboard.type(user_id)
    page.keyboard.press("Enter")
    page.wait_for_url(f"**/payments?q={user_id}")
    page.keyboard.press("j")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_contain_text("¥30.00")
    expect(page.get_by_text("Delivered to the game")).to_be_visible()


def with_script(browser: Browser, console: str, token: str, user_id: str) -> None:
    page = browser.new_page(locale="en-GB")
    page.set_default_timeout(60_000)
    # A breach of the content security policy is an error here too.
    errors: list[str] = []
    page.on("pageerror", lambda error: errors.append(error.message))
    page.on("console", lambda m: errors.append(m.text) if m.type == "error" else None)

    sign_in(page, f"{console}/", token)
    page.wait_for_load_state()
    expect(page.get_by_role("img", name="Revenue")).to_be_visible()
    find_by_keyboard(page, user_id)
    act(page, "Replay", "the game lost it", "The replay is queued")

    page.get_by_role("link", name="Review").click()
    page.wait_for_url("**/review")
    page.get_by_role("button", name="Reject").click()
    expect(page.get_by_role("dialog")).to_contain_text("it may never ask")
    page.keyboard.press("Escape")
    expect(page.get_by_role("dialog")).to_be_hidden()

    page.set_viewport_size({"width": 375, "height": 700})
    for path in ["/", "/payments", "/payments/1", "/review", "/events", "/finance"]:
        page.goto(console + path)
        width = page.evaluate("() => document.documentElement.scrollWidth")
        assert width <= 375, f"{path} is {width} pixels wide"

    page.get_by_role("link", name="中文").click()
    page.get_by_role("button", name="退出").click()
    expect(page.get_by_label("操作员令牌")).to_be_visible()
    assert not errors, errors


def without_script(browser: Browser, console: str, token: str) -> None:
    page = browser.new_page(locale="en-GB", java_script_enabled=False)
    page.set_default_timeout(60_000)
    sign_in(page, f"{console}/review", token)
    act(page, "Grant", "a friend paid", "The payment was granted")
    expect(page.get_by_text("Nothing to review")).to_be_visible()

    page.get_by_role("link", name="Audit log").click()
    for reason in ["a friend paid", "the game lost it"]:
        expect(page.get_by_role("row").filter(has_text=reason)).to_contain_text("ada")


def main(chromium: str, console: str, token: str, user_id: str) -> None:
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
        with_script(browser, console, token, user_id)
        without_script(browser, console, token)
        browser.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
