-- +goose Up
CREATE TABLE audit_log (
    id         INTEGER PRIMARY KEY,
    subject    TEXT NOT NULL,
    subject_id INTEGER NOT NULL,
    change     TEXT NOT NULL CHECK (json_valid(change)),
    logged_at  TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP
);
CREATE INDEX audit_log_subject ON audit_log (subject, subject_id);

-- +goose StatementBegin
CREATE TRIGGER members_audit AFTER UPDATE OF status ON members
BEGIN
    INSERT INTO audit_log (subject, subject_id, change)
    VALUES ('member', NEW.id, json_object('from', OLD.status, 'to', NEW.status));
END;
-- +goose StatementEnd

-- +goose StatementBegin
CREATE TRIGGER registrations_audit AFTER UPDATE OF state ON registrations
BEGIN
    INSERT INTO audit_log (subject, subject_id, change)
    VALUES ('registration', NEW.id, json_object('from', OLD.state, 'to', NEW.state));
END;
-- +goose StatementEnd

-- +goose Down
DROP TRIGGER registrations_audit;
DROP TRIGGER members_audit;
DROP TABLE audit_log;
