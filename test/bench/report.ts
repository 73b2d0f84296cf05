import { advantage, FIGURES, format } from "./figures.ts";

const formatRatio = (ratio) => (Number.isFinite(ratio) ? `${ratio.toFixed(1)}×` : "");

/** For each figure, the best of the columns after the first. */
function bestRival(columns) {
  const rivals = Object.values(columns).slice(1);
  const best = Object.entries(FIGURES).map(([name, { isMoreBetter }]) => {
    // How a node spreads its work over threads is no merit by itself.
    const values = /MainCpu|Cores/.test(name) ? [] : rivals.map((figures) => figures[name]).filter(Number.isFinite);
    return [name, values.sort((a, b) => a - b).at(isMoreBetter ? -1 : 0)];
  });
  return Object.fromEntries(best);
}

/** A Markdown table, from column name → figures. `isContest` adds how many times better the first column is than the best other. */
export function table(columns, isContest = false) {
  const [ours, theirs] = [Object.values(columns)[0], bestRival(columns)];
  const rows = Object.entries(FIGURES).flatMap(([name, { label }]) => {
    const cells = Object.values(columns).map((figures) => format(name, figures[name]));
    if (cells.every((cell) => cell === "")) return [];
    return [[label, ...cells, ...(isContest ? [formatRatio(advantage(name, ours, theirs))] : [])]];
  });
  const all = [["Measure", ...Object.keys(columns), ...(isContest ? ["Better by"] : [])], ...rows];
  const widths = all[0].map((_, column) => Math.max(...all.map((row) => row[column].length)));
  all.splice(
    1,
    0,
    widths.map((width) => "-".repeat(width)),
  );
  return all.map((row) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`).join("\n");
}

const escapeXml = (text) => text.replace(/[<&>"]/g, (character) => `&#${character.charCodeAt(0)};`);

/** An SVG with one bar for each figure that the first column and another have. */
export function chart(columns) {
  const [ourName, ...names] = Object.keys(columns);
  const [ours, theirs] = [columns[ourName], bestRival(columns)];
  const theirName = `${names.length > 1 ? "the better of " : ""}${names.join(" and ")}`;
  const bars = Object.keys(FIGURES)
    .map((name) => ({ name, ratio: advantage(name, ours, theirs) }))
    .filter(({ ratio }) => Number.isFinite(ratio));
  const [left, top, step, width] = [230, 52, 26, 760];
  const scale = 330 / Math.max(1, ...bars.map(({ ratio }) => ratio));
  const height = top + bars.length * step + 28;
  const title = escapeXml(`How many times better ${ourName} is than ${theirName}`);
  const rows = bars.map(({ name, ratio }, index) => {
    const [y, length] = [top + index * step, Math.round(ratio * scale)];
    const figures = `${format(name, ours[name])} against ${format(name, theirs[name])}`;
    return `<text x="${left - 10}" y="${y + 13}" text-anchor="end">${escapeXml(FIGURES[name].label)}</text>
<rect x="${left}" y="${y}" width="${length}" height="18" rx="2" fill="#7c5cd6"/>
<text x="${left + length + 8}" y="${y + 13}"><tspan font-weight="bold">${formatRatio(ratio)}</tspan> <tspan fill="#666">${figures}</tspan></text>`;
  });
  const parity = Math.round(left + scale);
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" font-family="sans-serif" font-size="13" fill="#222" role="img">
<title>${title}</title>
<rect width="${width}" height="${height}" rx="8" fill="#fff"/>
<text x="16" y="28" font-size="16" font-weight="bold">${title}</text>
${rows.join("\n")}
<path d="M${parity} ${top - 4}V${height - 28}" stroke="#222" stroke-dasharray="2 3"/>
<text x="${parity}" y="${height - 12}" text-anchor="middle" fill="#666">equal</text>
</svg>
`;
}
