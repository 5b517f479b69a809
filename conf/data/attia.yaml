# Batch 4 of the MATR data: 45 LFP cells of Attia et al. 2020.
name: attia
edition: extract
path: null  # With edition=full, a folder that holds the official files. null downloads them.
