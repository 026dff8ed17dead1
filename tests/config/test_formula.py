import itertools

from netspread.config.formula import _parsed, _plain_sum


def test_a_plain_sum_has_the_terms_that_formulaic_gives():
    parts = ["0", "1", "t", "unit", "unit:t", "t:unit", "t:t", "season(2)", "unit:season(1, period=12)", "I(t + 1)", ""]
    texts = [" + ".join(chosen) for length in (1, 2, 3) for chosen in itertools.product(parts, repeat=length)]
    plain = {text: terms for text in texts if (terms := _plain_sum(text))}
    assert len(plain) > 100
    assert plain == {text: _parsed(text) for text in plain}


def test_a_plain_call_has_the_name_that_formulaic_gives():
    inner = ["t", "(t - 208) / 100", "t/52", "t ** 2", "(t)", "t * 1.50", "-t", "t) * log(t", "t) - (1", "1e3 * t"]
    inner += ["lambda", "t // 2", "sqrt(x2) / 0.5", "t t", "*t", "source.size"]
    calls = [f"{name}({each})" for name in ("I", "log", "sqrt") for each in inner]
    texts = [form.format(call) for call in calls for form in ("{}", "0 + {0}:unit + {0} + season(3)")]
    plain = {text: terms for text in texts if (terms := _plain_sum(text))}
    assert "I((t - 208) / 100)" in plain
    assert plain == {text: _parsed(text) for text in plain}
