# @package _global_
# Every public cell, each with the axis and the end of life of its own set.
defaults:
  - override /split: lab

data:
  name: all_labs
  end_of_life: null  # A share such as 0.9. null keeps the set's own,
  end_of_life_of: null  # and its own base: nominal or first.
  about:
    cells: 2912
    lab: 21 labs
    chemistry: LFP, NCA, NMC, LCO, blends
    measured: capacity or health, at every cycle or at check-ups
    download_mb: 387
    licence: each set's own
    cite:
      - "K. A. Severson et al., Data-driven prediction of battery cycle life before capacity degradation, Nature Energy 4, 383-391 (2019)"
      - "P. M. Attia et al., Closed-loop optimization of fast-charging protocols for batteries with machine learning, Nature (2020)"
      - "J. Zhu et al., Data-driven capacity estimation of commercial lithium-ion batteries from voltage relaxation, Nature Communications (2022)"
      - "G. Ma et al., Real-time personalized health status prediction of lithium-ion batteries using deep transfer learning, Energy & Environmental Science 15, 4083-4094 (2022)"
      - "F. Wang et al., Physics-informed neural network for lithium-ion battery degradation stable modeling and prognosis, Nature Communications 15, 4332 (2024)"
      - "H. Eivazi et al., DiffBatt: a diffusion model for battery degradation prediction and synthesis, arXiv:2410.23893 (2024)"
      - "W. Li et al., One-shot battery degradation trajectory prediction with deep learning, Journal of Power Sources 506, 230024 (2021)"
      - "A. Devie, G. Baure and M. Dubarry, Intrinsic variability in the degradation of a batch of commercial 18650 lithium-ion cells, Energies 11, 1031 (2018)"
      - "W. He et al., Prognostics of lithium-ion batteries based on Dempster-Shafer theory and the Bayesian Monte Carlo method, Journal of Power Sources 196, 10314-10321 (2011)"
      - "Y. Xing et al., An ensemble model for predicting the remaining useful performance of lithium-ion batteries, Microelectronics Reliability 53, 811-820 (2013)"
      - "T. Li et al., Predicting battery lifetime under varying usage conditions from early aging data, Cell Reports Physical Science (2024)"
      - "F. Stroebl et al., A multi-stage lithium-ion battery aging dataset using various experimental design methodologies, Scientific Data (2024)"
      - "X. Cui et al., Data-driven analysis of battery formation reveals the role of electrode utilization in extending cycle life, Joule 8, 3072-3087 (2024)"
      - "A. Geslin et al., Dynamic cycling enhances battery lifetime, Nature Energy 10, 172-180 (2025)"
      - "Y. Preger et al., Degradation of commercial lithium-ion cells as a function of chemistry and cycling conditions, Journal of The Electrochemical Society 167, 120532 (2020)"
      - "Institute of Mechanics, Chinese Academy of Sciences, battery database, github.com/Heathcliff-LJ/BatteryDatabase-IMECH-streamlit"
      - "M. Luh and T. Blank, Comprehensive battery aging dataset: capacity and impedance fade measurements of a lithium-ion NMC/C-SiO cell, Scientific Data 11, 1004 (2024)"
      - "M. Naumann et al., Analysis and modeling of cycle aging of a commercial LiFePO4/graphite cell, Journal of Power Sources 451, 227666 (2020)"
      - "M. Naumann et al., Analysis and modeling of calendar aging of a commercial LiFePO4/graphite cell, Journal of Energy Storage 17, 153-169 (2018)"
      - "K. Smith et al., Lithium-ion battery life model with electrode cracking and early-life break-in processes, Journal of The Electrochemical Society 168, 100530 (2021)"
      - "P. Gasper et al. (2022), github.com/NREL/battery_capacity_from_eis"
      - "A. Weng et al., Predicting the impact of formation protocols on battery lifetime immediately after manufacturing, Joule 5, 2971-2992 (2021)"
      - "S. J. Harris, D. J. Harris and C. Li, Failure statistics for commercial lithium ion batteries: a study of 24 pouch cells, Journal of Power Sources 342, 589-597 (2017)"
      - "P. M. Attia et al., Journal of The Electrochemical Society 169, 060517 (2022)"
      - "B.-R. Chen and C. M. Walker, Idaho National Laboratory, github.com/hypochen/Battery-aging-modes-across-NMC"
      - "B. Saha and K. Goebel, Battery data set, NASA Ames Prognostics Data Repository (2007)"
      - "R. Tan et al., BatteryLife: a comprehensive dataset and benchmark for battery life prediction, KDD (2025)"
