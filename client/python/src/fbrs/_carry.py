"""What the rig keeps: its last plan to ride on, and all that another server needs to take the loop over."""

from collections.abc import Iterable

import numpy as np

from ._arrays import Array
from ._results import Description
from .v1 import control_pb2, definition_pb2

# The most unanswered samples that are kept, and the most numbers in them. Past either, the oldest go, and the
# next server bridges the gap with its model.
MAX_SAMPLES = 512
MAX_NUMBERS = 100_000
MAX_ROUND_TRIPS = 1024
# The server refuses numbers from this size on, such as a sensor's fault value.
HUGE = 1e18


def _numbers(sample: control_pb2.Sample) -> int:
    weights = sample.change.ByteSize() // 8
    return len(sample.measurement) + len(sample.reference) + len(sample.disturbance) + weights


class Carry:
    def __init__(self, tuning: definition_pb2.Tuning) -> None:
        # The loop keeps this tuning on any server, even one whose controller file has since been edited.
        self._settled = control_pb2.Resume(tuning=tuning)
        self._numbers = 0
        self.unanswered: list[control_pb2.Sample] = []
        self.feedback = control_pb2.Feedback()
        # The misses that were reported along with each unanswered sample, by its step.
        self._reported: dict[int, int] = {}

    def _drop(self, index: int) -> control_pb2.Sample:
        self._numbers -= _numbers(self.unanswered[index])
        self._reported.pop(self.unanswered[index].step, None)
        return self.unanswered.pop(index)

    def request(self, sample: control_pb2.Sample) -> control_pb2.RunRequest:
        """A sample, with all that there is to report."""
        request = control_pb2.RunRequest(sample=sample)
        request.sample.feedback.CopyFrom(self.feedback)
        self._reported[sample.step] = self.feedback.missed
        self.feedback.Clear()
        return request

    def recall_misses(self) -> None:
        """Reports again the misses that went to a server which never answered."""
        self.feedback.missed += sum(self._reported.values())
        self._reported.clear()

    def push(self, sample: control_pb2.Sample) -> None:
        if sample.HasField("model"):
            # Each model replaces the last whole.
            for older in self.unanswered:
                older.ClearField("model")
        self.unanswered.append(sample)
        self._numbers += _numbers(sample)
        while len(self.unanswered) > (MAX_SAMPLES if self._numbers <= MAX_NUMBERS else 1):
            changes = (older.HasField("change") or older.HasField("model") for older in self.unanswered[:-1])
            self._bequeath(self._drop(next((index for index, change in enumerate(changes) if not change), 0)))

    def _bequeath(self, gone: control_pb2.Sample) -> None:
        """Fills what the oldest sample leaves unsaid from the one before it."""
        heir = self.unanswered[0]
        if gone.HasField("model"):
            heir.model.CopyFrom(gone.model)
        if gone.HasField("change"):
            self._numbers -= _numbers(heir)
            said = {field.name: value for each in (gone, heir) for field, value in each.change.ListFields()}
            heir.change.CopyFrom(definition_pb2.Tuning(**said))
            self._numbers += _numbers(heir)

    def forget_refused_models(self, refusals: Iterable[control_pb2.Refusal]) -> None:
        steps = {refusal.step for refusal in refusals if refusal.part == control_pb2.Refusal.PART_MODEL}
        for sample in self.unanswered:
            if sample.step in steps:
                sample.ClearField("model")

    def take_reply(self, reply: control_pb2.Reply, now: float) -> None:
        if reply.refusals:
            self.forget_refused_models(reply.refusals)
        while self.unanswered and self.unanswered[0].step <= reply.step:
            sample = self._drop(0)
            if sample.HasField("model"):
                self._settled.model.CopyFrom(sample.model)
            if sample.step == reply.step and len(self.feedback.round_trip_seconds) < MAX_ROUND_TRIPS:
                self.feedback.round_trip_seconds.append(now - sample.sent_seconds)
        if reply.HasField("memory"):
            self._settled.memory.CopyFrom(reply.memory)
        if reply.HasField("tuning"):
            self._settled.tuning.CopyFrom(reply.tuning)

    def resume(self, step: int) -> control_pb2.Resume:
        """What a new server needs, up to but not including `step`."""
        resume = control_pb2.Resume(unanswered=[sample for sample in self.unanswered if sample.step < step])
        resume.MergeFrom(self._settled)
        return resume


class Ride:
    def __init__(self, initial: Iterable[float]) -> None:
        self.input: Array = np.array(list(initial))
        self.last_reply = control_pb2.Reply(source=control_pb2.SOURCE_HOLD)

    def is_input(self, values: Array) -> bool:
        return values.shape == self.input.shape and bool((np.abs(values) < HUGE).all())

    def follow_plan(self, step: int, limits: Description) -> str:
        """Moves to the planned input for `step`, or holds. Returns which."""
        first = (step - self.last_reply.step - 1) * self.input.size
        wanted = np.array(self.last_reply.plan[first : first + self.input.size])
        planned = first >= 0 and self.last_reply.source != control_pb2.SOURCE_HOLD and self.is_input(wanted)
        self.move_to(wanted if planned else self.input, limits)
        return "plan" if planned else "hold"

    def heed(self, change: definition_pb2.Tuning, limits: Description) -> None:
        """Keeps to input limits that no server has confirmed yet, as far as the confirmed ones allow."""
        for given, keep in ((change.input_min, np.maximum), (change.input_max, np.minimum)):
            if len(given) == self.input.size:
                self.input = np.where(np.abs(given) < HUGE, keep(self.input, given), self.input)
        self.input = np.minimum(np.maximum(self.input, limits.input_min), limits.input_max)

    def move_to(self, wanted: Array, limits: Description) -> None:
        """As far as the hard limits allow. Where the two disagree, input limits beat move limits."""
        reachable = np.minimum(np.maximum(wanted, self.input + limits.move_min), self.input + limits.move_max)
        self.input = np.minimum(np.maximum(reachable, limits.input_min), limits.input_max)
