risflow: 1
extends: idd_passive
title: pyldpc's decoder and CommPy's K-best search beside ours

params: {users: 4, antennas: 4, elements: 16, code: "regular:192,3,6", passes: 2}

blocks:
  detector: {type: KBest, candidates: 8}
  decoder: {early_stop: true}
  design: RandomPhases
  effort: {type: Effort, of: [detector, decoder], report: {time_ms: time_ms}}

connections: [decoder -> effort]

variants:
  ours: {label: risflow}
  commpy: {label: "CommPy's search", blocks: {detector: {search: commpy}}}
  pyldpc: {label: "pyldpc's decoder", blocks: {decoder: PyldpcDecoder}}

sweep: {power_dbm: [14, 16, 18, 20]}
run: {frames: 96, variants: [ours, commpy, pyldpc]}
plots: {ber: {y: [ber, time_ms], log: true}}
