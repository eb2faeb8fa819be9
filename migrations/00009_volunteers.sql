-- +goose Up
CREATE TABLE duties (
    id   INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE
);
INSERT INTO duties (id, name) VALUES (1, 'referee'), (2, 'first aid'), (3, 'kiosk');

CREATE TABLE shifts (
    id        INTEGER PRIMARY KEY,
    event_id  INTEGER NOT NULL REFERENCES events (id) ON DELETE CASCADE,
    duty_id   INTEGER NOT NULL REFERENCES duties (id),
    member_id INTEGER REFERENCES members (id) ON DELETE SET NULL
);
CREATE INDEX shifts_event ON shifts (event_id);
CREATE INDEX shifts_duty ON shifts (duty_id);
CREATE INDEX shifts_member ON shifts (member_id);

CREATE TABLE qualifications (
    member_id  INTEGER NOT NULL REFERENCES members (id) ON DELETE CASCADE,
    duty_id    INTEGER NOT NULL REFERENCES duties (id),
    expires_on TEXT,
    PRIMARY KEY (member_id, duty_id)
);
CREATE INDEX qualifications_duty ON qualifications (duty_id);

-- +goose StatementBegin
CREATE TRIGGER members_leave_shifts AFTER UPDATE OF status ON members
WHEN NEW.status <> 'active'
BEGIN
    UPDATE shifts SET member_id = NULL WHERE member_id = NEW.id;
END;
-- +goose StatementEnd

CREATE VIEW open_shifts AS
SELECT s.id AS shift_id, e.starts_at, d.name AS duty
FROM shifts s
JOIN events e ON e.id = s.event_id
JOIN duties d ON d.id = s.duty_id
WHERE s.member_id IS NULL;

-- +goose Down
DROP VIEW open_shifts;
DROP TRIGGER members_leave_shifts;
DROP TABLE qualifications;
DROP TABLE shifts;
DROP TABLE duties;
