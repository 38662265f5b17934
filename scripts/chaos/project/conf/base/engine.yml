threads: 2
# Often, so that a kill inside a fit finds a snapshot.
checkpointSeconds: 0.05
