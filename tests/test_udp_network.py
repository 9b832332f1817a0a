"""The C client's paced loop between two hosts, over a link with 5 % loss, jitter and a cut."""

import collections
import subprocess
import sys
import time

import bad_link
import numpy as np
import pytest
from conftest import AMPLE, UDP, compile_with_udp, eventually, total
from datagrams import Player, unpack

PERIOD, LIMIT, MOVE, SAFE, AFTER = 0.02, 1, 0.2, -0.1, 20
A, B = 1.005, 0.05
CONTROLLER = f"""period = {PERIOD}
model = {{ time = 'discrete', A = [[{A}]], B = [[{B}]] }}
mpc = {{ horizon = 12, output_weight = [1], move_weight = [0.1] }}
limits = {{ input_min = [-{LIMIT}], input_max = [{LIMIT}], move_min = [-{MOVE}], move_max = [{MOVE}] }}
estimator = {{}}
safety = {{ input = [{SAFE}], after = {AFTER} }}
"""
CUT = range(300, 380)
STEPS = 600
# The places in a full reply with one input.
STEP, SOURCE, INPUT, PLANNED, PLAN = 0, 1, 2, 8, 11


def planned_inputs(replies, step):
    """What each of the replies has for this step."""
    for reply in replies:
        inputs = [reply[INPUT], *reply[PLAN:][: int(reply[PLANNED])]]
        if reply[SOURCE] != 4 and 0 <= step - reply[STEP] < len(inputs):
            yield inputs[step - int(reply[STEP])]


def check_label(step, played, last, replies, unfresh):
    (found,) = played.input
    assert played.tripped == (unfresh > AFTER)
    if played.source <= 2:
        wanted = [reply[INPUT] for reply in replies if reply[:2] == [step, played.source] and not played.late]
    elif played.source == 3:
        wanted = list(planned_inputs(replies, step))
    else:
        wanted = [SAFE if played.tripped else last]
    assert any(abs(np.clip(value, last - MOVE, last + MOVE) - found) < 1e-12 for value in wanted), step


@pytest.mark.skipif(not bad_link.is_possible(), reason="network namespaces need root")
def test_limits_labels_and_miss_counts_hold_over_a_bad_link(serve, tmp_path):
    (tmp_path / "plant.toml").write_text(CONTROLLER)
    play = compile_with_udp(UDP / "tests/play.c", tmp_path)
    with bad_link.BadLink(loss=0.05, jitter=PERIOD / 6) as link:
        port = f"{tmp_path}/plant.toml@0.0.0.0:5005"
        server = serve("--udp", port, "--udp-peers", bad_link.ADDRESSES["rig"], inside=link.inside("server"))
        state = last = unfresh = 0
        seen = collections.Counter()
        with Player(*link.inside("rig"), play, f"{bad_link.ADDRESSES['server']}:5005") as player:
            for step in range(STEPS):
                due = time.monotonic() + PERIOD
                link.is_cut = step in CUT
                # The last steps are calm, so that the rig's last count gets through.
                is_calm = step >= STEPS - 5
                if is_calm:
                    link.loss = link.jitter = 0
                played = player.step(state, 1 if step // 60 % 2 else -1, timeout=AMPLE if is_calm else PERIOD)
                (found,) = played.input
                assert abs(found) <= LIMIT and abs(found - last) <= MOVE + 1e-12, step
                unfresh = 0 if played.source <= 2 else unfresh + 1
                replies = [unpack(datagram) for datagram in link.delivered["rig"][-100:]]
                check_label(step, played, last, [reply for reply in replies if reply[STEP] >= 0], unfresh)
                seen.update({played.source: 1, "late": played.late, "tripped": played.tripped})
                state, last = A * state + B * found, found
                time.sleep(max(due - time.monotonic(), 0))

        def scrape():
            script = (
                f"import urllib.request; print(urllib.request.urlopen('{server.metrics}').read().decode())"
            )
            return subprocess.check_output([*link.inside("server"), sys.executable, "-c", script], text=True)

        eventually("the loop closes", lambda: total(scrape(), "fbrs_open_loops") == 0)
        page = scrape()
        server.kill()
    print(seen)
    assert played.source == 1 and seen[3] > 0 and seen[4] > seen["tripped"] >= len(CUT) - AFTER
    assert total(page, "fbrs_deadline_misses_total", '"rig"') == seen["late"] > len(CUT)
    assert total(page, "fbrs_trips_total") >= 1
    assert sum("has begun a run" in line for line in server.log) == 1
