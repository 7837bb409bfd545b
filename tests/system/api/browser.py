"""Plays the sample game on each web platform. Usage: browser.py CHROMIUM SITE_URL"""

import sys

from playwright.sync_api import Page, expect, sync_playwright

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--no-proxy-server",
]


def click(page: Page, button: str) -> None:
    page.get_by_role("button", name=button, exact=True).click()


def play(page: Page, site: str, platform: str, on_cancel: str, on_pay: str) -> None:
    page.goto(site)
    click(page, platform)
    expect(page.locator("#player")).to_contain_text(":10001")
    expect(page.locator("#balance")).to_have_text("0")

    click(page, "300 gems for ¥30")
    click(page, "Cancel")
    expect(page.get_by_role("status")).to_contain_text(on_cancel)

    click(page, "60 gems for ¥6")
    expect(page.get_by_role("dialog")).to_contain_text("60 钻石")
    click(page, "Pay")
    expect(page.get_by_role("status")).to_contain_text(on_pay)
    expect(page.locator("#balance")).to_have_text("60")


def play_on_the_test_platform(page: Page, site: str) -> None:
    page.goto(site)
    click(page, "Test")
    expect(page.locator("#player")).to_have_text("test:10001")

    page.once("dialog", lambda dialog: dialog.dismiss())
    click(page, "300 gems for ¥30")
    expect(page.get_by_role("status")).to_contain_text("cancelled")

    asked: list[str] = []
    page.on("dialog", lambda dialog: (asked.append(dialog.message), dialog.accept()))
    click(page, "60 gems for ¥6")
    expect(page.get_by_role("status")).to_contain_text("Paid")
    expect(page.locator("#balance")).to_have_text("60")
    assert asked[0].endswith("60 钻石: ¥6.00"), asked

    order = "{ order_id: 'o1', amount_fen: 600, product_name: 'gems' }"
    for options, status in [
        ("{}", "opened"),
        ("{ payTestOrder: () => Promise.reject(new Error('no')) }", "failed"),
        ("{ payTestOrder: () => { throw new Error('no') } }", "failed"),
    ]:
        result = page.evaluate(f"Topup.connect('test', {options}).pay({order})")
        assert result["status"] == status, (options, result)
    login = page.evaluate("Topup.connect('test', { search: '' }).login()")
    assert login == {"user_id": "tester"}, login


def expect_no_login(page: Page, url: str, message: str) -> None:
    page.goto(url)
    expect(page.get_by_role("status")).to_contain_text(message)
    expect(page.get_by_role("button", name="60 gems for ¥6")).to_be_disabled()


def main(chromium: str, site: str) -> None:
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
        page = browser.new_page()
        page.set_default_timeout(60_000)
        errors: list[str] = []
        page.on("pageerror", lambda error: errors.append(error.message))

        play(page, site, "4399 H5", "did not go through", "Paid")
        click(page, "Leave the game")
        expect(page).to_have_url(f"{site}/?left=4399-h5")
        play(page, site, "Cubejoy", "cancelled", "Paid")
        play(page, site, "VRonline", "opened", "opened")

        expect_no_login(
            page, page.url.replace("openid=10001", "openid=7"), "bad_signature"
        )
        expect_no_login(page, f"{site}/play/cubejoy", "the URL has no cubeid")
        expect_no_login(page, f"{site}/play/4399-h5", "4399 refused the login")
        play_on_the_test_platform(page, site)
        assert not errors, errors
        browser.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
