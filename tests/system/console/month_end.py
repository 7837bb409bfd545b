"""Closes a month as finance would. The files are in the working directory.

Usage: month_end.py CHROMIUM CONSOLE_URL TOKEN MONTH UNLISTED_ORDER
"""

import sys

from browser import OFFLINE, act, sign_in
from playwright.sync_api import Page, expect, sync_playwright


def press(page: Page, button: str) -> None:
    with page.expect_navigation():
        page.get_by_role("button", name=button, exact=True).click()


def choose_file(page: Page, console: str, channel: str) -> None:
    page.goto(f"{console}/statements")
    row = page.get_by_role("row").filter(has_text=f"dragon / {channel}")
    expect(row).to_contain_text("Uncompared")
    with page.expect_navigation():
        row.get_by_role("link", name="Upload").click()
    page.get_by_label("File", exact=True).set_input_files(f"{channel}.csv")


def recover_a_lost_payment(page: Page, console: str) -> None:
    choose_file(page, console, "4399")
    page.get_by_text("Recover missing payments").click()
    page.get_by_label("Hold the payments that only the file has").check()
    press(page, "Compare")
    expect(page.get_by_role("alert")).to_contain_text("needs a reason")
    expect(page.get_by_role("status")).to_contain_text("The file is proved whole")

    page.get_by_label("Only in the file 4200000008").check()
    page.get_by_label("Why").fill("the callback was lost")
    press(page, "Hold the missing for review")
    page.get_by_role("link", name="Review them").click()
    act(page, "Grant", "the platform has it", "The payment was granted")


def answer_questions(page: Page, console: str) -> None:
    choose_file(page, console, "junhai")
    press(page, "Compare")
    page.locator("[name=paid][value='是否测试订单=否']").check()
    press(page, "Compare")
    expect(page.get_by_role("alert")).to_contain_text("100 times off")
    expect(page.get_by_role("heading", name="Differences")).to_have_count(0)

    page.go_back()
    expect(page.get_by_role("alert")).to_contain_text("Say below what each means")
    page.go_forward()
    page.get_by_role("link", name="中文").click()
    expect(page.get_by_label("分", exact=True)).to_be_checked()
    press(page, "开始核对")
    expect(page.get_by_role("status")).to_contain_text("对账单与账本一致")
    page.get_by_role("link", name="English").click()
    expect(page.get_by_role("status")).to_contain_text("The file and the ledger agree")


def accept_a_difference(page: Page, console: str, order: str) -> None:
    choose_file(page, console, "vronline")
    press(page, "Compare")
    page.get_by_label(f"Only in the ledger {order}").check()
    page.get_by_label("Why").fill("it is in the file of the month before")
    press(page, "Accept as explained")
    expect(page.get_by_text("Every difference has been dealt with")).to_be_visible()


def close_and_export(page: Page, month: str) -> None:
    page.get_by_role("link", name="Finance").click()
    page.get_by_role("link", name="Month end").click()
    expect(page.get_by_text("Nothing in this month is open")).to_be_visible()
    expect(page.get_by_text("Settled", exact=True)).to_have_count(3)
    act(page, "Close the month", "all three agree", "The month is closed")
    with page.expect_download() as download:
        page.get_by_role("link", name="Export movements").click()
    name = download.value.suggested_filename
    assert name.startswith(f"movements-{month}-01-to-{month}-"), name
    download.value.save_as("movements.csv")


def main(chromium: str, console: str, token: str, month: str, unlisted: str) -> None:
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
        page = browser.new_page(locale="en-GB")
        page.set_default_timeout(60_000)
        sign_in(page, f"{console}/statements", token)
        recover_a_lost_payment(page, console)
        answer_questions(page, console)
        accept_a_difference(page, console, unlisted)
        close_and_export(page, month)

        page.set_viewport_size({"width": 375, "height": 700})
        for path in ["/statements", "/statements/1", "/finance/close"]:
            for language in ["en", "zh"]:
                page.goto(f"{console}{path}?lang={language}")
                width = page.evaluate("() => document.documentElement.scrollWidth")
                assert width <= 375, f"{page.url} is {width} pixels wide"
        browser.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
