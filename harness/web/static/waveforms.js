// Replaces the server's sketches with plots that share one time axis. After each zoom or pan the
// server thins the samples again, so that every peak shows however long the capture is.
const box = document.getElementById("waveforms");
const plot = JSON.parse(box.dataset.plot);
const ROW_PX = 150;
const CONFIG = { responsive: true, displayModeBar: false, doubleClick: false, showTips: false };
let latest = 0;

// Plotly reads tags and entities in any text that it is given.
const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
const axis = (row) => (row ? `y${row + 1}` : "y");

function lines(samples) {
  return samples.channels.flatMap((channel, row) => {
    const line = ({ x, y }, name, color) => ({
      x, y, name, yaxis: axis(row), mode: "lines", line: { color, width: 1 },
      legendgroup: name, showlegend: name === "healthy baseline" && row === 0,
      hovertemplate: "%{y:.5g}<extra></extra>",
    });
    const healthy = samples.baseline.filter((each) => each.name === channel.name);
    return [
      ...healthy.map((each) => line(each, "healthy baseline", "#b6bec9")),
      line(channel, "measured", "#2166ac"),
    ];
  });
}

function shapes(names) {
  const marks = plot.marks.map((mark) => ({
    type: "line", x0: mark.time, x1: mark.time, yref: "paper", y0: 0, y1: 1,
    line: { color: mark.colour, width: 1.5, dash: mark.dotted ? "dot" : "solid" },
  }));
  const bands = plot.bands.flatMap((band) => band.levels.map((level) => ({
    type: "line", x0: band.since, x1: band.until, y0: level, y1: level,
    yref: axis(names.indexOf(band.channel)), line: { color: band.colour, width: 1.5, dash: "dash" },
  })));
  return [...marks, ...bands];
}

function layout(samples, range) {
  const count = samples.channels.length;
  const found = {
    height: count * ROW_PX + 80, margin: { l: 60, r: 10, t: 25, b: 45 }, hovermode: "x",
    legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom" },
    showlegend: true, uirevision: "legend",
    xaxis: { range, uirevision: String(range), title: { text: "time (s)" }, anchor: axis(count - 1) },
    shapes: shapes(samples.channels.map((channel) => channel.name)),
  };
  samples.channels.forEach(({ name, unit }, row) => {
    found[axis(row).replace("y", "yaxis")] = {
      domain: [1 - (row + 0.92) / count, 1 - row / count], fixedrange: true, zeroline: false,
      title: { text: literal(unit ? `${name} (${unit})` : name) },
    };
  });
  return found;
}

async function show(since, until) {
  const turn = ++latest;
  const response = await fetch(`${box.dataset.samples}&since=${since}&until=${until}`);
  if (!response.ok) return;
  const samples = await response.json();
  if (turn !== latest) return;
  if (!box.data) box.replaceChildren();
  await Plotly.react(box, lines(samples), layout(samples, [since, until]), CONFIG);
  box.dataset.shown = [since, until];
}

function zoom(since, until) {
  const address = new URL(location);
  address.searchParams.set("since", since);
  address.searchParams.set("until", until);
  history.replaceState(null, "", address);
  show(since, until);
}

show(plot.since, plot.until).then(() => {
  box.on("plotly_relayout", (change) => {
    if (Object.keys(change).some((key) => key.startsWith("xaxis.range"))) {
      zoom(...box.layout.xaxis.range);
    }
  });
  box.on("plotly_doubleclick", () => zoom(...plot.whole));
  for (const link of document.querySelectorAll("[data-since]")) {
    link.addEventListener("click", (click) => {
      click.preventDefault();
      zoom(Number(link.dataset.since), Number(link.dataset.until));
    });
  }
});
