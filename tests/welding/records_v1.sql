-- Weld records as format 1 stores them. Every later release must open this unchanged.
PRAGMA user_version = 1;
CREATE TABLE welds (
    started_at TEXT NOT NULL, simulated INTEGER NOT NULL, id TEXT PRIMARY KEY, seam TEXT NOT NULL,
    source TEXT NOT NULL, pass_number INTEGER NOT NULL, schedule TEXT NOT NULL, status TEXT NOT NULL,
    reason TEXT NOT NULL, length REAL NOT NULL, planned_length REAL NOT NULL, arc_time REAL NOT NULL,
    speed REAL, set_current REAL, set_voltage REAL, current REAL, voltage REAL, heat_input REAL,
    mean_correction REAL, max_correction REAL, restarts INTEGER NOT NULL, ignition_retries INTEGER NOT NULL,
    dry_run INTEGER NOT NULL
);
INSERT INTO welds VALUES (
    '2026-12-20T05:30:00+00:00', 0, 'w0123456789abcdef', 'seam_1', 'job.yaml:12', 1, 'fillet', 'complete',
    '', 70.0, 70.0, 9.3, 8.0, 160.0, 21.0, 160.0, 21.0, 0.336, NULL, NULL, 0, 0, 0
);
