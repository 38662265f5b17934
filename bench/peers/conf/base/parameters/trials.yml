lightgbm: { minDataInLeaf: 20 }
