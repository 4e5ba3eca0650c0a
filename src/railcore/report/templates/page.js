// Another view of a map opens on the same half hour, and with its switch in the same position.
function keepControls(before, { data, layout }) {
  for (const [kind, choices] of [["sliders", "steps"], ["updatemenus", "buttons"]]) {
    const control = layout[kind][0];
    if (!control) continue;
    control.active = before[kind][0].active;
    const [changes, traces = [...data.keys()]] = control[choices][control.active].args;
    for (const [key, values] of Object.entries(changes)) {
      traces.forEach((trace, at) => (data[trace][key] = values[at] ?? undefined));
    }
  }
}

async function show(views) {
  const select = views.querySelector("select");
  const chosen = select.selectedIndex;
  const figures = await unpack(views.querySelectorAll("script")[chosen]);
  if (chosen !== select.selectedIndex) return;
  const holder = views.querySelector(".figures");
  const shown = holder.querySelectorAll(".js-plotly-plot");
  if (shown[0]?.layout.sliders) keepControls(shown[0].layout, figures[0]);
  shown.forEach((plot) => Plotly.purge(plot));
  holder.replaceChildren(...figures.map(() => document.createElement("div")));
  const config = {
    responsive: true,
    displaylogo: false,
    doubleClick: "autosize",
    modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d", "toImage"]],
  };
  figures.forEach(({ data, layout }, at) => Plotly.newPlot(holder.children[at], data, layout, config));
}

// Figures are drawn as they come near the screen, so that a long page opens at once.
const nearing = new IntersectionObserver(
  (entries) => {
    for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
      nearing.unobserve(target);
      show(target);
    }
  },
  { rootMargin: "1500px" },
);
for (const views of document.querySelectorAll(".views")) {
  views.querySelector("select").addEventListener("change", () => show(views));
  nearing.observe(views);
}

// The rest follow one by one, so that a printed page has them all.
(async () => {
  for (const views of document.querySelectorAll(".views")) {
    await new Promise((resume) => setTimeout(resume, 300));
    if (views.querySelector(".js-plotly-plot")) continue;
    nearing.unobserve(views);
    await show(views);
  }
})();
