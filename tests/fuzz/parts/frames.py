"""`_frames.c`: messages of any text and number, alone and end to end in a buffer."""

from strikegate.codecs.fix import frames
from tests.fuzz.choices import Choices

MAX_INPUT_BYTES = 600
SEEDS = [bytes(range(start, 256, step)) for start in range(3) for step in (1, 3, 7)]


def prepare(builder):
    native = builder.build("codecs/fix/_frames.c")

    def check(data: bytes) -> None:
        choices = Choices(data)
        ours, twins = native.FrameBuffer(), frames.FrameBuffer()
        while choices.any_left():
            begin, msg_type, header, more = (choices.text() for _ in range(4))
            body = choices.text() * choices.pick([1, 1, 1, 3, 30, 2000])
            number = choices.integer()
            try:
                ours.add(begin, msg_type, number, header, more, body)
            except OverflowError:
                assert not 0 <= number < 1 << 64
                continue
            twins.add(begin, msg_type, number, header, more, body)
            alone = (begin, msg_type, number, header, body)
            assert native.frame(*alone) == frames.frame(*alone)
            if choices.below(3) == 0:
                assert ours.take() == twins.take()
        if len(data) % 4:  # Otherwise it is freed with messages in it.
            assert (ours.take(), ours.take()) == (twins.take(), b"")

    return check
