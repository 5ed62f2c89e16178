"""The example benches, with a sound-and-vibration card in place of their digitisers."""

STEPPED = {"rate_hz": 51200, "largest_divisor": 31}


def on_stepped_card(lab, *, stated=True, **truth):
    """24 bits, 51200/n Hz, one range of 5 V, and a delta-sigma filter."""
    if "card" not in lab.truth:
        inputs = {signal: f"ai{n}" for n, signal in enumerate(lab.bench["digitiser"])}
        lab.bench["digitiser"] = {
            "card": {"driver": "ni-daqmx", "address": "Dev1", "inputs": inputs}
        }
        lab.truth["card"] = {"inputs": {name: signal for signal, name in inputs.items()}}
        del lab.truth["meter"], lab.bench["sample_clock"]
    limits = STEPPED | {"range_v": 5} if stated else {"rate_hz": 2e6}
    lab.bench["digitiser"]["card"]["limits"] = limits
    lab.truth["card"].update(STEPPED, bits=24, ranges_v=[5], filter_delay_samples=40)
    lab.truth["card"].update({"iepe_a": [0.002]} | truth)
    return lab


def ac_coupled(lab, signal, *, error_rel=0.0, bias_v=None, **stated):
    """With `bias_v`, the signal comes from an IEPE sensor that the card supplies."""
    card, truth = lab.bench["digitiser"]["card"], lab.truth["card"]
    own = {"coupling": "AC", "corner_hz": 0.5} | ({"iepe_a": 0.002} if bias_v else {})
    card.setdefault("conditioning", {})[signal] = own | stated
    truth.setdefault("corner_error_rel", {})[card["inputs"][signal]] = error_rel
    if bias_v:
        truth.setdefault("iepe_bias_v", {})[card["inputs"][signal]] = bias_v
    return lab
