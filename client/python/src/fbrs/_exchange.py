"""One step's traffic: send, wait until the deadline, and mend the connection meanwhile."""

import dataclasses
import queue
from time import perf_counter

import numpy as np

from ._carry import Carry, Ride
from ._errors import Error, InvalidError, UnreachableError
from ._link import Address, Inbox, Link
from ._results import SOURCES, STATUSES, Refusal, Step, describe, limits
from .v1 import control_pb2

# The pause in seconds after every server has failed once. It doubles with each round, up to the longest.
FIRST_PAUSE = 0.01
LONGEST_PAUSE = 0.5
# Each round waits longer for a server to open the loop, up to this many times the first.
MOST_PATIENCE = 8
CLOSING = 0.2


def _open_first(
    addresses: list[Address], opening: control_pb2.Open, timeout: float
) -> tuple[int, Link, Inbox, control_pb2.Opened]:
    errors: list[Error] = []
    for index, address in enumerate(addresses):
        inbox: Inbox = queue.SimpleQueue()
        link = Link(address, opening, inbox)
        try:
            answer = inbox.get(timeout=timeout)[1]
        except queue.Empty:
            answer = UnreachableError(f"cannot reach {address.url}: no answer within {timeout} s")
        if not isinstance(answer, Error) and answer.HasField("opened"):
            return index, link, inbox, answer.opened
        link.close()
        errors.append(
            answer if isinstance(answer, Error) else UnreachableError(f"{address.url} did not open the loop")
        )
    # A refusal tells more than silence does.
    raise min(
        errors,
        key=lambda error: isinstance(error, UnreachableError),
        default=InvalidError("no server is given"),
    )


class Exchange:
    def __init__(
        self, addresses: list[Address], opening: control_pb2.Open, patience: float, timeout: float
    ) -> None:
        started = perf_counter()
        self._current, link, self._inbox, self.opened = _open_first(addresses, opening, timeout)
        self._link: Link | None = link
        self._addresses, self._opening, self._patience = addresses, opening, patience
        self._first_limit = max(patience, LONGEST_PAUSE) + 3 * (perf_counter() - started)
        self.description = describe(self.opened.controller)
        self.ride, self._carry = Ride(self.opened.initial_input), Carry(self.opened.controller.tuning)
        self.reconnections = 0
        # While the link is not up: when the pause, or the attempt under way, ends.
        self._until: float | None = None
        # The first step that the present server has not been given, and since when it has owed a reply.
        self._unsent = 0
        self._silent_since: float | None = None
        self._failures = 0
        self._outage: Error | None = None
        self._refusals: list[control_pb2.Refusal] = []

    @property
    def url(self) -> str:
        return self._addresses[self._current].url

    @property
    def _attempt_limit(self) -> float:
        return self._first_limit * min(1 + self._failures // len(self._addresses), MOST_PATIENCE)

    def step(self, sample: control_pb2.Sample) -> Step:
        self._carry.push(sample)
        deadline = sample.sent_seconds + sample.budget_seconds
        reply = self._reply_to(sample.step, deadline)
        now = perf_counter()
        in_time = reply if now <= deadline else None
        if in_time is not None:
            self.ride.move_to(np.array(in_time.input), self.description)
            source = SOURCES.get(in_time.source, "hold")
        else:
            self._carry.feedback.missed += 1
            source = self.ride.follow_plan(sample.step, self.description)
            for waiting in self._carry.unanswered:
                if waiting.change.input_min or waiting.change.input_max:
                    self.ride.heed(waiting.change, self.description)
            if self._until is None and now - (self._silent_since or now) > self._patience:
                self._fail(
                    UnreachableError(f"cannot reach {self.url}: it has been silent for {self._patience} s")
                )
        if reply is not None:
            self.ride.last_reply = reply
        refusals = tuple(Refusal(refusal.step, refusal.field, refusal.cause) for refusal in self._refusals)
        self._refusals.clear()
        figures = control_pb2.Reply() if in_time is None else in_time
        return Step(
            sample.step, self.ride.input.copy(), source, in_time is None, now - sample.sent_seconds,
            refusals, self._outage, STATUSES.get(figures.status, "none"), figures.iterations,
            figures.residual, figures.slack, figures.solve_seconds, figures.turnaround_seconds,
        )  # fmt: skip

    def _reply_to(self, number: int, deadline: float) -> control_pb2.Reply | None:
        while True:
            self._tend(number)
            try:
                link, answer = self._inbox.get(
                    timeout=max(0.0, min(deadline, self._until or deadline) - perf_counter())
                )
            except queue.Empty:
                if perf_counter() >= deadline:
                    return None
                continue
            if link is not self._link:
                continue
            if isinstance(answer, Error):
                self._fail(answer)
            elif answer.HasField("opened"):
                self._resumed(answer.opened)
            elif answer.HasField("reply") and self._take_reply(answer.reply):
                if answer.reply.step == number:
                    return answer.reply
                # The input of a late reply is dropped, but its plan is the freshest there is.
                self.ride.last_reply = answer.reply

    def _tend(self, number: int) -> None:
        """Sends what is waiting, or takes the next step toward a server."""
        if self._until is None and self._link is not None:
            for sample in self._carry.unanswered:
                if not self._link.has_room():
                    break
                if sample.step >= self._unsent:
                    self._link.send(self._carry.request(sample))
                    self._unsent = sample.step + 1
            self._silent_since = self._silent_since or perf_counter()
        elif perf_counter() < (self._until or 0.0) or not self._inbox.empty():
            return
        elif self._link is None:
            opening = control_pb2.Open(resume=self._carry.resume(number))
            opening.MergeFrom(self._opening)
            self._link = Link(self._addresses[self._current], opening, self._inbox)
            self._until, self._unsent = perf_counter() + self._attempt_limit, number
        else:
            self._fail(
                UnreachableError(f"cannot reach {self.url}: no answer within {self._attempt_limit:.1f} s")
            )

    def _take_reply(self, reply: control_pb2.Reply) -> bool:
        if not self.ride.is_input(np.array(reply.input)):
            self._fail(UnreachableError(f"cannot reach {self.url}: its reply has no usable input"))
            return False
        self._carry.take_reply(reply, perf_counter())
        self._silent_since, self._failures, self._outage = None, 0, None
        self._refusals.extend(reply.refusals)
        if reply.HasField("tuning"):
            self.description = dataclasses.replace(self.description, **limits(reply.tuning))  # type: ignore[arg-type]
        return True

    def _resumed(self, opened: control_pb2.Opened) -> None:
        self._carry.forget_refused_models(opened.refusals)
        self._refusals.extend(opened.refusals)
        theirs, ours = describe(opened.controller), self.description
        shared = ("period", "measurements", "references", "disturbances", "inputs")
        if any(getattr(theirs, name) != getattr(ours, name) for name in shared):
            self._fail(InvalidError(f"{self.url} has another controller under the name {ours.name!r}"))
            return
        self.description, self._until, self._silent_since = theirs, None, None
        self.reconnections += 1

    def _fail(self, error: Error) -> None:
        """Turns to the next server, after a pause if all have been tried."""
        if self._link is not None:
            self._link.close()
        self._carry.recall_misses()
        rounds, tried = divmod(self._failures, len(self._addresses))
        pause = min(FIRST_PAUSE * 2 ** min(rounds - 1, 10), LONGEST_PAUSE) if rounds and not tried else 0.0
        self._link, self._until, self._outage = None, perf_counter() + pause, error
        self._current = (self._current + 1) % len(self._addresses)
        self._failures += 1

    def close(self) -> None:
        """Reports the last steps, and lets the server end the stream."""
        if self._link is not None:
            self._link.send(control_pb2.RunRequest(feedback=self._carry.feedback))
            self._link.close(CLOSING)
