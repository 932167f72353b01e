import pytest
from bt_cell.drivers.grblhal.emulator import wiring
from support import grbl_cell


@pytest.fixture
def board(bench, monkeypatch):
    """A service on an emulated controller, whose settings and starting state a test may change."""
    right = wiring.settings_for

    def board(settings=(), homed=True, control=True, rate=1000, **changes):
        def settings_for(checks):
            (changed := right(checks)).update(settings)
            return changed

        monkeypatch.setattr(wiring, "settings_for", settings_for)
        if not homed:
            built = wiring.Board
            monkeypatch.setattr(wiring, "Board", lambda world, arm, homed: built(world, arm, homed=False))
        return bench(grbl_cell(service__rate=rate, **changes), control=control).record()

    return board
