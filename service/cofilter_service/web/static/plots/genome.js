// −log10 PC p along the whole genome, and around one feature.
import { count, pValue } from "../common/format.js";
import { featureName } from "../results/columns.js";
import { COLOURS, chart } from "./chart.js";

const PC_AXIS = { label: "−log10 PC p-value" };
// In base pairs, to each side of a variant.
const FLANK = 250_000;

export function manhattanPlot({ diagnostics: { manhattan }, discoveries }) {
  const points = withRows(manhattan, discoveries);
  const { stretches, length } = layOut(points);
  const groups = [
    { colour: COLOURS.guide, members: [] },
    { colour: COLOURS.pale, members: [] },
    { colour: COLOURS.second, members: [], label: "Discovery" },
  ];
  for (const point of points) {
    point.place = stretches.get(point.chromosome).shift + point.position;
    groups[point.discovery ? 2 : stretches.get(point.chromosome).order % 2].members.push(point);
  }
  const series = groups.map(({ members, ...style }) => {
    members.sort((a, b) => a.place - b.place);
    const [x, y] = [
      members.map((point) => point.place),
      members.map((point) => point.neg_log10_pc_p),
    ];
    return { ...style, mark: "points", x, y, describe: (i) => describe(members[i]) };
  });
  const middles = [...stretches].map(([name, one]) => [
    one.shift + (one.first + one.last) / 2,
    name,
  ]);
  return chart({
    title: "Manhattan plot",
    caption:
      "The strongest discoveries, and the strongest feature of each stretch. A chromosome is as wide as the span of its features.",
    x: { label: "Chromosome", range: [0, length], ticks: new Map(middles) },
    y: PC_AXIS,
    series,
    wide: true,
  });
}

/** What the regional plot of a row covers. A locus is shown among its neighbours. */
export function regionAround({ chromosome, position, start, end }) {
  const flank = start ? Math.max(5 * (end - start + 1), FLANK) : FLANK;
  return {
    chromosome,
    start: Math.max((start ?? position) - flank, 0),
    end: (end ?? position) + flank,
  };
}

/** `page` is the answer of /features for the `region`. The Manhattan plot's points fill it in. */
export function regionalPlot({ diagnostics }, row, region, { features, total }) {
  const isInside = ({ chromosome, position }) =>
    chromosome === region.chromosome && region.start <= position && position <= region.end;
  const points = withRows(diagnostics.manhattan, features).filter(isInside);
  const isLocus = Boolean(row.start);
  const megabases = (position) => Math.min(Math.max(position, region.start), region.end) / 1e6;
  const series = (members, style) => ({
    mark: isLocus ? "spans" : "points",
    radius: 3,
    ...style,
    x: members.map((point) => megabases(point.position)),
    y: members.map((point) => point.neg_log10_pc_p),
    spans: members.map(({ start, end, position }) =>
      [start ?? position, end ?? position].map(megabases),
    ),
    describe: (i) => describe(members[i]),
  });
  points.sort((a, b) => a.position - b.position);
  const [found, others] = [true, false].map((is) => points.filter((one) => one.discovery === is));
  const what = isLocus
    ? "Each line is a locus. To see the variants in it, run the analysis without loci."
    : "Each point is a feature. Neighbours are often linked, and then share one signal.";
  const shown =
    total === null
      ? " A report holds only the strongest features."
      : total > features.length && ` Of the ${count(total)} here, the strongest are drawn.`;
  return chart({
    title: "Regional plot",
    subject: featureName(row),
    caption: [what, shown],
    x: {
      label: `Position on chromosome ${region.chromosome} (Mb)`,
      range: [region.start, region.end].map(megabases),
    },
    y: PC_AXIS,
    series: [
      series(others, { label: "Not a discovery", colour: COLOURS.pale }),
      series(found, { label: "Discovery", colour: COLOURS.second }),
      series(row.pc_p === null ? [] : [row], {
        label: featureName(row),
        mark: "diamonds",
        colour: COLOURS.third,
      }),
    ],
    wide: true,
  });
}

/** The service thins the points to one a stretch, which would leave a peak as a single dot. */
function withRows(manhattan, rows) {
  const fields = Object.keys(manhattan ?? {});
  const thinned = (manhattan?.position ?? []).map((_, i) =>
    Object.fromEntries(fields.map((name) => [name, manhattan[name][i]])),
  );
  const given = rows
    .filter((row) => row.chromosome !== null && row.position !== null && row.pc_p !== null)
    .map((row) => ({ discovery: true, ...row }));
  const key = (point) => `${point.chromosome}:${point.position}:${point.neg_log10_pc_p}`;
  return [...new Map([...thinned, ...given].map((point) => [key(point), point])).values()];
}

/** Sets the chromosomes side by side; `shift` takes a position to its place on the axis. */
function layOut(points) {
  const stretches = new Map();
  for (const { chromosome: name, position } of points) {
    const one = stretches.get(name) ?? { order: stretches.size, first: Infinity, last: -Infinity };
    one.first = Math.min(one.first, position);
    one.last = Math.max(one.last, position);
    stretches.set(name, one);
  }
  const span = [...stretches.values()].reduce((sum, one) => sum + one.last - one.first, 0);
  const gap = Math.max(1, (0.1 * span) / stretches.size);
  let length = gap / 2;
  for (const one of stretches.values()) {
    one.shift = length - one.first;
    length += one.last - one.first + gap;
  }
  return { stretches, length: length - gap / 2 };
}

function describe({ feature_id: id, chromosome, position, neg_log10_pc_p: strength }) {
  const lines = [
    id,
    `Chromosome ${chromosome}, position ${count(position)}`,
    `PC p = ${pValue(10 ** -strength, strength)}`,
  ];
  return lines.filter(Boolean).join("\n");
}
