"""Draws latency by percentile as an SVG, on a logarithmic scale."""

from math import ceil, floor, log10

POINTS = {"p50_us": "median", "p99_us": "p99", "p999_us": "p99.9", "max_us": "longest"}
COLOURS = ("#c2410c", "#1d4ed8", "#047857")
WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 640, 340, 70, 600, 60, 305


def latency_plot(title: str, results: dict[str, dict]) -> str:
    values = [figures[point] for figures in results.values() for point in POINTS]
    low, high = floor(log10(min(values))), ceil(log10(max(values)))
    xs = [
        LEFT + 30 + index * (RIGHT - LEFT - 60) / (len(POINTS) - 1) for index in range(len(POINTS))
    ]

    def y_of(microseconds: float) -> float:
        return round(BOTTOM - (log10(microseconds) - low) / (high - low) * (BOTTOM - TOP), 1)

    parts = [
        f'<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>',
        f'<text x="{LEFT}" y="22" font-weight="bold">{title}</text>',
    ]
    for power in range(low, high + 1):
        y, label = y_of(10**power), f"{10**power} µs" if power < 3 else f"{10 ** (power - 3)} ms"
        parts.append(f'<path d="M{LEFT} {y}H{RIGHT}" stroke="#ddd"/>')
        parts.append(f'<text x="{LEFT - 8}" y="{y + 4}" text-anchor="end">{label}</text>')
    for x, label in zip(xs, POINTS.values(), strict=True):
        parts.append(f'<text x="{x:.0f}" y="{BOTTOM + 22}" text-anchor="middle">{label}</text>')
    for index, (name, figures) in enumerate(results.items()):
        colour = COLOURS[index]
        spots = [(round(x), y_of(figures[point])) for x, point in zip(xs, POINTS, strict=True)]
        line = " ".join(f"{x},{y}" for x, y in spots)
        parts.append(f'<polyline points="{line}" fill="none" stroke="{colour}" stroke-width="2"/>')
        parts += [f'<circle cx="{x}" cy="{y}" r="4" fill="{colour}"/>' for x, y in spots]
        parts.append(f'<text x="{LEFT + index * 150}" y="44" fill="{colour}">● {name}</text>')
    head = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}"'
    return "\n".join([f'{head} font-family="sans-serif" font-size="13">', *parts, "</svg>\n"])
