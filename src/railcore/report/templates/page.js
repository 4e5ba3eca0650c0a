async function unpack(script) {
  const bytes = Uint8Array.from(atob(script.textContent), (character) => character.charCodeAt(0));
  const text = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(text).json();
}

async function show(views) {
  const select = views.querySelector("select");
  const chosen = select.selectedIndex;
  const figures = await unpack(views.querySelectorAll("script")[chosen]);
  if (chosen !== select.selectedIndex) return;
  const holder = views.querySelector(".figures");
  holder.querySelectorAll(".js-plotly-plot").forEach((plot) => Plotly.purge(plot));
  holder.replaceChildren(...figures.map(() => document.createElement("div")));
  const config = {
    responsive: true,
    displaylogo: false,
    doubleClick: "autosize",
    modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d", "toImage"]],
  };
  figures.forEach(({ data, layout }, at) => Plotly.newPlot(holder.children[at], data, layout, config));
}

for (const views of document.querySelectorAll(".views")) {
  views.querySelector("select").addEventListener("change", () => show(views));
  show(views);
}
