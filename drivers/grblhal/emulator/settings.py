"""The firmware's settings."""

_FACTORY = """
0=5.0 1=25 2=0 3=0 4=63 5=0 6=0 9=1 10=511 11=0.010 12=0.002 13=0 14=0 15=0 17=0 18=0 19=0 20=0 21=0 22=0
23=0 24=25.0 25=500.0 26=250 27=1.000 28=0.100 29=0.0 30=1000.000 31=0.000 32=0 33=5000.0 34=0.0 35=0.0
36=100.0 37=0 39=1 40=0 41=0 42=2 43=1 44=4 45=3 46=0 47=0 48=0 49=0 56=5.0 57=100.0 58=-5.0 59=500.0
60=0 61=0 62=0 63=3 64=0 65=0 341=0 342=30.0 343=25.0 344=200.0 345=200.0 346=1 370=0 372=0 376=7 384=0
392=4.0 393=1.0 394=0.0 398=100 481=0 485=0 486=0 538=0 539=0.0 673=0.0 676=15 680=0 701=0
"""
_FACTORY_AXIS = {100: "250.00000", 110: "500.000", 120: "10.000", 130: "200.000"}
_RANGES = {1: (0, 65535), 376: (0, 7), 398: (30, 1000), 481: (100, 1000)}


class Refused(Exception):
    """A line is answered with this error code."""

    def __init__(self, code: int) -> None:
        self.code = code


class Settings(dict[int, float]):
    def __init__(self, axes: int) -> None:
        texts = {int(number): text for number, _, text in (pair.partition("=") for pair in _FACTORY.split())}
        texts |= {first + axis: text for first, text in _FACTORY_AXIS.items() for axis in range(axes)}
        super().__init__({number: float(text) for number, text in sorted(texts.items())})
        self.axes = axes
        self._decimals = {number: len(text.partition(".")[2]) for number, text in texts.items()}

    def bit(self, number: int, bit: int) -> bool:
        return bool(int(self[number]) >> bit & 1)

    def per_axis(self, first: int) -> list[float]:
        return [self[first + axis] for axis in range(self.axes)]

    def line(self, number: int) -> str:
        if number not in self:
            raise Refused(53)
        return f"${number}={self[number]:.{self._decimals[number]}f}"

    def write(self, number: int, text: str) -> None:
        self.line(number)
        if not text.removeprefix("-").replace(".", "", 1).isdecimal():
            raise Refused(2)
        value = float(text)
        low, high = _RANGES.get(number, (1e-6 if 100 <= number < 130 else -1e9, 1e9))
        if not low <= value <= high and (number, value) != (481, 0):
            raise Refused(52)
        if number == 20 and value and not self.bit(22, 0):
            raise Refused(10)
        self[number] = value
