order: 11
asked_by: engineer
question: How long will it last at a condition that was not tested?
description: >
  A sample is one condition of a designed experiment, and its life is the median of its cells'. A
  model learns from that experiment alone, through the path of battbench whatif. In one_left_out,
  each condition in turn is hidden. In mildest_left_out, the fifth that faded most slowly is hidden at
  once. In stopped_at_half, all records are cut when half of the cells have ended, and the conditions
  that are unfinished then are asked about, with their own cells so far in view. A condition that never
  ended is a miss if it outlived its interval. Width and interval score are in 100 times the logarithm
  of the life, so that 69 is a factor of two.
output: cycle_life
metric: mape
data:
  one_left_out: {overrides: [held_back=one]}
  mildest_left_out: {overrides: [held_back=mildest]}
  stopped_at_half: {overrides: [held_back=unfinished]}
# `data` is as for battbench.load. Without `factors`, they are the set points that vary.
experiments:
  IMECH TL1 LFP:
    data: {name: imech, where: {cell_type: TL1-18-LP}}
    groups: &seven [the seven, guided the design]
  IMECH TL2 NMC:
    data: {name: imech, where: {cell_type: TL2-18-NCM523}}
    groups: *seven
  IMECH TL3 NMC:
    data: {name: imech, where: {cell_type: TL3-18-NCM523}}
    groups: *seven
  Iowa State:
    data: {name: isu}
    groups: *seven
  Naumann stored:
    data: {name: naumann_calendar, end_of_life: 0.93}
    groups: *seven
  Naumann cycled:
    data: {name: naumann_cycle}
    groups: [guided the design]
  Munich:
    data: {name: munich}
    groups: [guided the design]
  KIT cycled:
    data: {name: kit, where: {experiment: KIT cycling}, without: {profile: "*"}}
    groups: [the seven, set aside]
  KIT stored:
    data: {name: kit, where: {experiment: KIT storage}, end_of_life: 0.92}
    groups: [the seven, set aside]
  DENSO cycled:
    data: {name: denso, where: {experiment: DENSO cycling}, without: {profile: "*"}}
    factors: [temperature_c, charge_c, soc_min, soc_max, duty_cycle]
    groups: [set aside]
  DENSO stored:
    data: {name: denso, where: {experiment: DENSO storage}}
    groups: [set aside]
  Idaho:
    data: {name: idaho, where: {experiment: Idaho P492}}
    groups: [set aside]
  Michigan:
    data: {name: michigan_formation}
    factors: [temperature_c, formation]
    groups: [set aside]
  NASA:
    data: {name: nasa, without: {profile: "*"}, end_of_life: 0.8, end_of_life_of: first}
    groups: [set aside]
  IMECH TL1 NMC:
    data: {name: imech, where: {cell_type: TL1-18-NCM523}}
    groups: &small [small designs]
  IMECH TL3 LFP:
    data: {name: imech, where: {cell_type: TL3-18-LP}}
    groups: *small
  Sandia NCA:
    data: {name: sandia, where: {experiment: Sandia NCA}}
    groups: *small
  Sandia NMC:
    data: {name: sandia, where: {experiment: Sandia NMC}}
    groups: *small
models:
  median_life:
  nearest_condition:
  arrhenius:
  fade_law:
  whatif:
