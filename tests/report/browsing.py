"""A report in a real browser."""

from contextlib import contextmanager

from playwright.sync_api import expect

_TOOLBARS_ON_LEGENDS = """() => [...document.querySelectorAll(".js-plotly-plot")].filter(plot => {
  const bar = plot.querySelector(".modebar").getBoundingClientRect();
  return [...plot.querySelectorAll(".legend, .colorbar, .gtitle")].some(own => {
    const box = own.getBoundingClientRect();
    return box.left < bar.right && box.right > bar.left
      && box.top < bar.bottom && box.bottom > bar.top;
  });
}).length"""


@contextmanager
def browsing(browser, report, width=1366):
    """At laptop size, offline and far from Greenwich, once every figure is drawn."""
    viewport = {"width": width, "height": 768}
    page = browser.new_page(offline=True, viewport=viewport, timezone_id="America/Los_Angeles")
    trouble = []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda happened: trouble.append(happened))
    page.on("request", lambda request: request.url.startswith("http") and trouble.append(request))
    page.goto(report.as_uri())
    for views in page.locator(".views").all():
        views.scroll_into_view_if_needed()
        expect(views.locator(".js-plotly-plot .main-svg").first).to_be_visible(timeout=30_000)
    yield page
    assert page.evaluate(_TOOLBARS_ON_LEGENDS) == 0
    assert page.locator("img").count() == 0
    assert trouble == []
    page.close()
