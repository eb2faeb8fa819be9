-- +goose Up
CREATE TABLE venues (
    id      INTEGER PRIMARY KEY,
    name    TEXT NOT NULL UNIQUE,
    address TEXT
);

CREATE TABLE pitches (
    id       INTEGER PRIMARY KEY,
    venue_id INTEGER NOT NULL REFERENCES venues (id) ON DELETE CASCADE,
    name     TEXT NOT NULL,
    surface  TEXT NOT NULL DEFAULT 'grass' CHECK (surface IN ('grass', 'turf', 'indoor'))
);
CREATE UNIQUE INDEX pitches_venue_name ON pitches (venue_id, name);

INSERT INTO venues (id, name) VALUES (1, 'Home ground');
INSERT INTO pitches (venue_id, name, surface) VALUES (1, 'Main pitch', 'grass'), (1, 'Hall', 'indoor');

CREATE TABLE events (
    id        INTEGER PRIMARY KEY,
    team_id   INTEGER NOT NULL REFERENCES teams (id) ON DELETE CASCADE,
    pitch_id  INTEGER REFERENCES pitches (id) ON DELETE SET NULL,
    kind      TEXT NOT NULL CHECK (kind IN ('training', 'match')),
    opponent  TEXT,
    starts_at TEXT NOT NULL,
    ends_at   TEXT NOT NULL,
    CHECK (ends_at > starts_at),
    CHECK ((kind = 'match') = (opponent IS NOT NULL))
);
CREATE INDEX events_team ON events (team_id, starts_at);
CREATE INDEX events_pitch ON events (pitch_id, starts_at);

CREATE TABLE results (
    event_id      INTEGER PRIMARY KEY REFERENCES events (id) ON DELETE CASCADE,
    goals_for     INTEGER NOT NULL CHECK (goals_for >= 0),
    goals_against INTEGER NOT NULL CHECK (goals_against >= 0),
    points        INTEGER GENERATED ALWAYS AS (3 * (goals_for > goals_against) + (goals_for = goals_against))
);

CREATE TABLE attendance (
    event_id  INTEGER NOT NULL REFERENCES events (id) ON DELETE CASCADE,
    member_id INTEGER NOT NULL REFERENCES members (id) ON DELETE CASCADE,
    reply     TEXT NOT NULL CHECK (reply IN ('yes', 'no', 'maybe')),
    PRIMARY KEY (event_id, member_id)
) WITHOUT ROWID;
CREATE INDEX attendance_member ON attendance (member_id);

-- +goose StatementBegin
CREATE TRIGGER events_no_double_booking BEFORE INSERT ON events
WHEN EXISTS (SELECT 1 FROM events WHERE pitch_id = NEW.pitch_id AND starts_at < NEW.ends_at AND ends_at > NEW.starts_at)
BEGIN
    SELECT RAISE(ABORT, 'the pitch is taken');
END;
-- +goose StatementEnd

CREATE VIEW schedule AS
SELECT e.starts_at, t.name AS team, e.kind, e.opponent, p.name AS pitch
FROM events e
JOIN teams t ON t.id = e.team_id
LEFT JOIN pitches p ON p.id = e.pitch_id;

CREATE VIEW standings AS
SELECT e.team_id, count(*) AS played, sum(r.points) AS points
FROM results r
JOIN events e ON e.id = r.event_id
GROUP BY e.team_id;

-- +goose Down
DROP VIEW standings;
DROP VIEW schedule;
DROP TABLE attendance;
DROP TABLE results;
DROP TABLE events;
DROP TABLE pitches;
DROP TABLE venues;
