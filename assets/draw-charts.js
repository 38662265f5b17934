// Runs in a report's page, after plotly.
{
  const style = getComputedStyle(document.body);
  const grid = 'rgba(139, 148, 163, 0.2)';
  const axis = {
    automargin: true,
    fixedrange: true,
    gridcolor: grid,
    zerolinecolor: grid,
    ticklabelstandoff: 4,
    title: { standoff: 8, font: { size: 12 } },
  };
  const template = {
    layout: {
      font: { family: style.fontFamily, size: 12, color: style.getPropertyValue('--muted') },
      paper_bgcolor: 'transparent',
      plot_bgcolor: 'transparent',
      margin: { l: 8, r: 12, t: 8, b: 8 },
      showlegend: false,
      xaxis: axis,
      yaxis: axis,
    },
  };
  for (const element of document.querySelectorAll('[data-figure]')) {
    const { data, layout } = JSON.parse(element.dataset.figure);
    Plotly.newPlot(element, data, { template, ...layout }, { displayModeBar: false, responsive: true });
  }
}
