import itertools

from netspread.config.formula import _parsed, _plain_sum


def test_a_plain_sum_has_the_terms_that_formulaic_gives():
    parts = ["0", "1", "t", "unit", "unit:t", "t:unit", "t:t", "season(2)", "unit:season(1, period=12)", "I(t + 1)", ""]
    texts = [" + ".join(chosen) for length in (1, 2, 3) for chosen in itertools.product(parts, repeat=length)]
    plain = {text: terms for text in texts if (terms := _plain_sum(text))}
    assert len(plain) > 100
    assert plain == {text: _parsed(text) for text in plain}
