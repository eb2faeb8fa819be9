-- +goose Up
CREATE TABLE registrations (
    id            INTEGER PRIMARY KEY AUTOINCREMENT,
    team_id       INTEGER NOT NULL REFERENCES teams (id),
    member_id     INTEGER NOT NULL REFERENCES members (id) ON DELETE CASCADE,
    state         TEXT NOT NULL DEFAULT 'pending' CHECK (state IN ('pending', 'confirmed', 'withdrawn')),
    registered_at TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP
);
CREATE UNIQUE INDEX registrations_team_member ON registrations (team_id, member_id);
CREATE INDEX registrations_member ON registrations (member_id);

CREATE TABLE waiting_list (
    id        INTEGER PRIMARY KEY,
    team_id   INTEGER NOT NULL REFERENCES teams (id) ON DELETE CASCADE,
    member_id INTEGER NOT NULL REFERENCES members (id) ON DELETE CASCADE
);
CREATE UNIQUE INDEX waiting_list_team_member ON waiting_list (team_id, member_id);
CREATE INDEX waiting_list_member ON waiting_list (member_id);

-- +goose StatementBegin
CREATE TRIGGER registrations_capacity BEFORE INSERT ON registrations
WHEN (SELECT count(*) FROM registrations WHERE team_id = NEW.team_id AND state <> 'withdrawn')
    >= (SELECT capacity FROM teams WHERE id = NEW.team_id)
BEGIN
    SELECT RAISE(ABORT, 'the team is full');
END;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE TRIGGER registrations_end_wait AFTER INSERT ON registrations
BEGIN
    DELETE FROM waiting_list WHERE team_id = NEW.team_id AND member_id = NEW.member_id;
END;
-- +goose StatementEnd

CREATE VIEW rosters AS
SELECT t.id AS team_id, t.name AS team, m.id AS member_id, m.given_name, m.family_name
FROM registrations r
JOIN teams t ON t.id = r.team_id
JOIN members m ON m.id = r.member_id
WHERE r.state = 'confirmed';

CREATE VIEW open_places AS
SELECT t.id AS team_id, t.capacity - (SELECT count(*) FROM rosters WHERE team_id = t.id) AS places
FROM teams t;

-- +goose Down
DROP VIEW open_places;
DROP VIEW rosters;
DROP TABLE waiting_list;
DROP TABLE registrations;
