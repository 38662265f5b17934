store: .work/store
