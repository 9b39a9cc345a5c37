"""The main path in Firefox."""

import shutil

import pytest

from support.viewing import saved, viewer, write_ecg

QUICK = "canceller=average", "features=[amplitude,rr]", "traces=0"


@pytest.fixture
def firefox():
    webdriver = pytest.importorskip("selenium.webdriver")
    if not (driver := shutil.which("geckodriver")):
        pytest.skip("Firefox's geckodriver is not installed")
    options = webdriver.FirefoxOptions()
    options.add_argument("--headless")
    # All but loopback goes to a closed port on it, so that Firefox cannot call home.
    for name, value in {"type": 1, "socks": "127.0.0.1", "socks_port": 1, "socks_remote_dns": True}.items():
        options.set_preference(f"network.proxy.{name}", value)
    with webdriver.Firefox(options, webdriver.FirefoxService(driver)) as browser:
        browser.set_window_size(1440, 900)
        yield browser


@pytest.mark.slow
@pytest.mark.in_ci
def test_an_ecg_is_corrected_and_a_run_gives_the_numbers_that_the_page_showed(cli, firefox):
    from selenium.webdriver import ActionChains
    from selenium.webdriver.support.wait import WebDriverWait

    def find(selector):
        return firefox.find_elements("css selector", selector)

    def do(actions):
        actions.perform()
        WebDriverWait(firefox, 120, 0.05).until(lambda _: find('[data-measuring="false"][data-drawing="false"]'))

    times = write_ecg("a")
    with viewer("a.npz", *QUICK) as server:
        firefox.get(server.address)
        do(ActionChains(firefox))
        count = len(find("#waves .beat"))
        do(ActionChains(firefox).send_keys("d").click(find("#waves .beat")[2]))
        assert len(find("#waves .beat")) == count - 1
        do(ActionChains(firefox).send_keys("x").drag_and_drop(*find("#waves .beat")[4:6]))
        do(ActionChains(firefox).send_keys("nuy"))
        firefox.refresh()
        do(ActionChains(firefox))
        do(ActionChains(firefox).send_keys("c").drag_and_drop(*find("#waves .beat")[:2]))
        reading_ms = int(find("#reading")[0].get_attribute("textContent").split()[0])
        assert len(find("#corrections li")) == 3 and not find("#problems")[0].is_displayed()
        shown = float(find("#feature-amplitude_mv td")[1].get_attribute("title"))
    assert [row[0] for row in saved()] == ["delete_beat", "exclude", "accept"]
    assert saved()[0][1] == pytest.approx(times[2], abs=0.05)
    assert reading_ms == pytest.approx(1000 * (times[1] - times[0]), abs=25)
    done = cli("analyze", "a.npz", *QUICK, "--corrections", "corrections.csv", "--jobs", 1)
    assert shown == pytest.approx(done.csv("features")["amplitude_mv"][0], abs=1e-7)
